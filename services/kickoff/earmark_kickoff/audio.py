"""The audio that goes with an attempt: the recording itself, or what was extracted from it."""

from collections.abc import AsyncIterator
from datetime import timedelta

from earmark_core.cleanups import derived_audio_key
from earmark_core.database import Row
from earmark_core.storage import Storage
from earmark_kickoff.providers.interface import Audio, Unprepared

# A provider may begin its download long after it has accepted the job.
_URL_LIFETIME = timedelta(hours=6)


class StoredAudio:
    def __init__(self, storage: Storage, claim: Row) -> None:
        self._storage = storage
        self._claim = claim
        self._derived = claim["extraction"] == "done"
        self._key = derived_audio_key(claim["id"]) if self._derived else claim["storage_key"]
        self.is_partly_sent = False
        """While this holds, the provider cannot have the whole request."""

    def for_provider(self) -> Audio:
        # Not the user's file name, which the provider has no need of.
        container = "ogg" if self._derived else self._claim["container"]
        content_type = "audio/ogg" if self._derived else self._claim["content_type"]
        return Audio(f"audio.{container}", content_type, self._size, self._chunks, self._url)

    async def _size(self) -> int:
        try:
            size = await self._storage.size(self._key)
        except OSError as error:
            raise Unprepared("audio_unavailable", f"The audio store failed: {error}") from error
        if size is None:
            raise Unprepared("audio_missing", f"The audio store has no {self._key}.")
        return size

    async def _chunks(self) -> AsyncIterator[bytes]:
        self.is_partly_sent = True
        async for chunk in self._storage.stream(self._key):
            yield chunk
        self.is_partly_sent = False

    async def _url(self) -> str | None:
        try:
            return await self._storage.provider_url(self._key, _URL_LIFETIME)
        except OSError:
            return None
