"""The work of the extract stage: finding out what a recording holds, and making audio of it."""

import asyncio
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import BinaryIO

from earmark_contracts.options import Options
from earmark_core import media
from earmark_core.media import BadMedia, MediaInfo, TrackChoice
from earmark_core.media.findings import Findings
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.records.cleanups import derived_audio_key
from earmark_core.records.warnings import add_warnings
from earmark_core.runtime.metrics import STAGE_SECONDS
from earmark_core.storage import Storage, StorageUnavailable
from earmark_core.storage.interface import chunks_of

sql = Queries(__file__)


class Preparation:
    def __init__(
        self,
        database: Database,
        storage: Storage,
        threads: ThreadPoolExecutor,
        max_seconds: float,
        claim: Row,
        stop: threading.Event,
    ) -> None:
        self._database = database
        self._storage = storage
        self._threads = threads
        self._max_seconds = max_seconds
        self._claim = claim
        self._stop = stop

    async def run(self) -> tuple[str | None, str | None]:
        """The stage's new state, and what is wrong with the recording if that is `failed`.

        There is no state where the recording has turned out to be plain: a provider may then take
        it as it is, which is for the supervisor to say.
        """
        try:
            if self._claim["is_plain"] is None and await self._turns_out_plain():
                return None, None
            await self._extract()
        except BadMedia as fault:
            return "failed", str(fault)
        return "done", None

    async def _turns_out_plain(self) -> bool:
        info = await asyncio.get_running_loop().run_in_executor(self._threads, self._examine)
        facts = self._claim["recording_id"], info.is_plain, info.has_sound, info.duration_seconds
        await patiently(partial(self._database.fetch, sql.examined, *facts))
        return bool(info.is_plain)

    async def _extract(self) -> None:
        key, began = derived_audio_key(self._claim["id"]), time.monotonic()
        # S3 answers 403 for a missing key, unless the credentials may list the bucket.
        with suppress(StorageUnavailable):
            if await self._storage.size(key) is not None:
                return
        # It has no name, so it goes with the process, however that ends.
        with tempfile.TemporaryFile() as target:
            loop = asyncio.get_running_loop()
            findings = await loop.run_in_executor(self._threads, self._convert, target)
            # Before the file is stored, since a later try that finds the file reads nothing.
            await patiently(partial(self._note, findings))
            target.seek(0)
            await self._storage.put(key, chunks_of(target))
        STAGE_SECONDS.labels("extract").observe(time.monotonic() - began)

    def _examine(self) -> MediaInfo:
        with self._storage.open(self._claim["storage_key"]) as source:
            return media.examine(source, max_seconds=self._max_seconds, stop=self._stop)

    def _convert(self, target: BinaryIO) -> Findings:
        options = Options.model_validate(self._claim["options"])
        with self._storage.open(self._claim["storage_key"]) as source:
            return media.extract_audio(
                source,
                target,
                keep_channels=options.multichannel,
                stop=self._stop,
                choice=TrackChoice(options.audio_track, options.language),
                max_seconds=self._max_seconds,
                from_seconds=self._claim["from_seconds"] or 0,
            )

    async def _note(self, findings: Findings) -> None:
        id, recording_id = self._claim["id"], self._claim["recording_id"]
        await self._database.fetch(sql.correct_length, recording_id, round(findings.seconds, 3))
        async with self._database.transaction() as session:
            await add_warnings(session, id, findings.warnings)
            await session.execute(sql.note_sound, id, findings.has_sound)
