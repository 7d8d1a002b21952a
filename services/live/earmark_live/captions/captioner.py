"""One session's captions, from where the stored ones end until the session is stopped."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import aclosing, suppress

import aiohttp

from earmark_contracts.live import NoticeCode
from earmark_contracts.options import Options
from earmark_core.media import BadMedia
from earmark_core.postgres.database import Row
from earmark_core.postgres.text import storable
from earmark_core.runtime.metrics import STAGE_SECONDS
from earmark_core.settings import Settings
from earmark_core.speech.utterances import Cutter, Stretch
from earmark_live.captions.decoding import samples_of
from earmark_live.captions.lease import Lease
from earmark_live.captions.link import GaveUp, Link
from earmark_live.captions.segments import final_segment, partial_segment
from earmark_live.captions.transcribers import NoTranscriber, transcribers_for

_PAUSE_SECONDS = 0.7
# Sooner than a transcriber closes an idle socket, and later than a slow client's next chunk.
IDLE_SECONDS = 6


async def caption(live: Row, lease: Lease, http: aiohttp.ClientSession, settings: Settings) -> None:
    try:
        await _Captioner(live, lease, http, settings).run()
    except NoTranscriber as reason:
        message = f"{reason} The audio is still stored."
        await lease.notice(NoticeCode.TRANSCRIBER_UNAVAILABLE, message)
    await lease.finish()


class _Captioner:
    def __init__(
        self, live: Row, lease: Lease, http: aiohttp.ClientSession, settings: Settings
    ) -> None:
        self._live, self._lease = live, lease
        self._longest_seconds = settings.live_max_hours * 3600
        transcribers = transcribers_for(Options.model_validate(live["options"]), settings)
        unavailable = live["last_word_on_transcriber"] == NoticeCode.TRANSCRIBER_UNAVAILABLE
        self._link = Link(
            transcribers, lease, http, settings, self._show, said_unavailable=unavailable
        )
        self._cutter = Cutter(_PAUSE_SECONDS, start=live["captioned_seconds"])
        self._stretch = self._cutter.open
        self._index: int = live["segments"]
        self._is_showing = False

    async def run(self) -> None:
        try:
            with suppress(GaveUp):
                await self._caption_all()
        finally:
            await self._link.close()

    async def _caption_all(self) -> None:
        problem = None
        await self._mind_the_budget()
        try:
            async with aclosing(samples_of(self._live, self._lease)) as samples:
                while (pcm := await self._wait_for_audio(samples)) is not None:
                    await self._hear(pcm)
        except BadMedia as bad:
            problem = f"The captions have stopped. {bad} What was sent is still stored."
        await self._caption(self._cutter.cut())
        if problem:
            await self._lease.notice(NoticeCode.UNDECODABLE_AUDIO, problem)

    async def _wait_for_audio(self, samples: AsyncIterator[bytes]) -> bytes | None:
        """A client that stops sending gets the rest of its text, and holds no transcriber."""
        coming = asyncio.ensure_future(anext(samples, None))
        try:
            if not (await asyncio.wait([coming], timeout=IDLE_SECONDS))[0]:
                await self._caption(self._cutter.cut())
                await self._link.close()
                await self._mind_the_budget()
            return await coming
        finally:
            coming.cancel()
            await asyncio.gather(coming, return_exceptions=True)

    async def _hear(self, pcm: bytes) -> None:
        # A container's few bytes can stand for any length of silence.
        if self._cutter.open.end > self._longest_seconds + 1:
            raise BadMedia("damaged_media", "The audio is longer than a session may be.")
        for stretch in await asyncio.to_thread(self._cutter.feed, pcm):
            await self._caption(stretch)
            await self._mind_the_budget()
        self._stretch = self._cutter.open
        if self._stretch.pcm:
            await self._link.stream(self._stretch)

    async def _caption(self, stretch: Stretch) -> None:
        if not stretch.pcm:
            return
        self._stretch, began = stretch, time.monotonic()
        answer, origin = await self._link.commit(stretch)
        if segment := final_segment(self._index, stretch, answer, origin):
            language = answer.language_code and storable(answer.language_code, 10)
            await self._lease.store(segment, language, stretch.end)
            self._index += 1
            STAGE_SECONDS.labels("caption").observe(time.monotonic() - began)
        else:
            await self._lease.advance(stretch.end)
            if self._is_showing:
                await self._show("")
        self._is_showing = False

    async def _mind_the_budget(self) -> None:
        is_bound = self._live["has_budget"] and self._link.may_cost
        if is_bound and await self._lease.is_over_budget(self._live["org_id"]):
            await self._link.keep_to_free()

    async def _show(self, text: str) -> None:
        self._is_showing = True
        await self._lease.partial(partial_segment(self._index, self._stretch, text))
