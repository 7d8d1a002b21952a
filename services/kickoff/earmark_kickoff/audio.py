"""The audio that goes with an attempt: the recording itself, or what was extracted from it."""

from collections.abc import AsyncIterator
from datetime import timedelta

from earmark_core.errors import EarmarkError
from earmark_core.postgres.database import Row
from earmark_core.records.cleanups import derived_audio_key
from earmark_core.settings import Settings
from earmark_core.settings.providers import SendAudio
from earmark_core.storage import Storage
from earmark_core.storage.folder import Folder
from earmark_kickoff.providers.interface import Audio, BeforeLastByte, Unprepared

# A provider may begin its download long after it has accepted the job.
_URL_LIFETIME = timedelta(hours=6)


def require_urls_if_chosen(settings: Settings, storage: Storage) -> None:
    """Refuses a set-up in which every job would fail for want of a URL."""
    chosen = settings.send_audio == "url" and "elevenlabs" in settings.provider_order
    if chosen and isinstance(storage, Folder) and not storage.has_public_urls:
        raise EarmarkError(
            "EARMARK_SEND_AUDIO is url, but the audio is in a folder that has no URL. "
            "Set EARMARK_PUBLIC_URL and EARMARK_URL_SIGNING_SECRET, or use a bucket."
        )


class StoredAudio:
    def __init__(
        self,
        storage: Storage,
        claim: Row,
        send: SendAudio = "auto",
        before_last_byte: BeforeLastByte | None = None,
    ) -> None:
        self._before_last_byte = before_last_byte
        self._send = send
        self._storage = storage
        self._claim = claim
        self._derived = claim["extraction"] == "done"
        self._key = derived_audio_key(claim["id"]) if self._derived else claim["storage_key"]
        self._content_type = "audio/ogg" if self._derived else claim["content_type"]
        self.is_handed_over = False
        """Until this holds, the provider has neither all of the audio nor a way to it."""

    async def hand_over(self, lookup_key: str | None = None) -> None:
        if self._before_last_byte:
            await self._before_last_byte(lookup_key)
        self.is_handed_over = True

    def for_provider(self) -> Audio:
        # Not the user's file name, which the provider has no need of.
        container = "ogg" if self._derived else self._claim["container"]
        name, url_only = f"audio.{container}", self._send == "url"
        return Audio(
            *(name, self._content_type, self._size, self._chunks, self._url, url_only),
            seconds=self._claim.get("duration_seconds"),
            open=lambda: self._storage.open(self._key),
            staging_chunks=lambda: self._storage.stream(self._key),
        )

    async def _size(self) -> int:
        try:
            size = await self._storage.size(self._key)
        except OSError as error:
            raise Unprepared("audio_unavailable", f"The audio store failed: {error}") from error
        if size is None:
            raise Unprepared("audio_missing", f"The audio store has no {self._key}.")
        return size

    async def _chunks(self) -> AsyncIterator[bytes]:
        """Keeps one chunk behind, to know the last one before it goes."""
        held = b""
        async for chunk in self._storage.stream(self._key):
            if held and chunk:
                yield held
            held = chunk or held
        await self.hand_over()
        yield held

    async def _url(self) -> str | None:
        if url := await self._signed_url():
            await self.hand_over()
        return url

    async def _signed_url(self) -> str | None:
        if self._send == "url":
            return await self._any_url()
        # A download that fails after the job was accepted looks like any other failed attempt.
        if self._send == "upload" or self._claim["number"] > 1:
            return None
        try:
            return await self._storage.provider_url(self._key, _URL_LIFETIME)
        except OSError:
            return None

    async def _any_url(self) -> str:
        """The operator vouches that the provider reaches what a client would."""
        try:
            return await self._storage.client_url(self._key, _URL_LIFETIME, "", self._content_type)
        except OSError as error:
            raise Unprepared("audio_unavailable", f"No URL could be signed: {error}") from error
