"""One socket to a transcriber, in ElevenLabs' realtime protocol.

Nothing in that protocol says which audio a result covers. So the commits are ours, and only one is
open at a time: its answer then covers exactly what was sent since the last.
"""

import asyncio
from base64 import b64encode
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Self

import aiohttp
from pydantic import BaseModel, ValidationError

from earmark_contracts.transcript import Word
from earmark_core.runtime.cancellation import cancel
from earmark_core.speech.utterances import Stretch
from earmark_core.speech.voice import SAMPLE_RATE
from earmark_live.captions.transcribers import Transcriber

ANSWER_SECONDS = 60
_CONNECT_SECONDS = 10
_TIMESTAMPS_SECONDS = 2
_SECOND_BYTES = 2 * SAMPLE_RATE
_SMALLEST_CHUNK_BYTES = _SECOND_BYTES * 9 // 100
# ElevenLabs closes the socket on a commit of less than 0.3 s.
_SMALLEST_COMMIT_BYTES = _SECOND_BYTES // 2

OnPartial = Callable[[str], Awaitable[None]]


class Broken(Exception):
    """The socket is of no more use. `kind` is the transcriber's word for why, if it gave one."""

    def __init__(self, cause: str, kind: str | None = None) -> None:
        super().__init__(cause)
        self.kind = kind


class Answer(BaseModel):
    message_type: str
    text: str | None = None
    words: list[Word] | None = None
    language_code: str | None = None
    error: str | None = None


class Connection:
    def __init__(
        self, socket: aiohttp.ClientWebSocketResponse, origin: float, on_partial: OnPartial
    ) -> None:
        self.origin = origin
        """The session's time at the socket's first sample."""
        self.is_padded = False
        """Silence was added, after which the socket's times are no longer the session's."""
        self._socket, self._on_partial = socket, on_partial
        self._sent = 0
        self._is_committing = False
        self._last_text = ""
        self._broken: Broken | None = None
        self._answers: asyncio.Queue[Answer | Broken] = asyncio.Queue()
        self._reader = asyncio.create_task(self._read())

    @classmethod
    async def open(
        cls, http: aiohttp.ClientSession, to: Transcriber, origin: float, on_partial: OnPartial
    ) -> Self:
        async with _within(_CONNECT_SECONDS):
            socket = await http.ws_connect(to.url, headers={"xi-api-key": to.api_key})
        connection = cls(socket, origin, on_partial)
        try:
            # A bad key opens the socket too.
            async with _within(ANSWER_SECONDS):
                await connection._next("session_started")
        except BaseException:
            await connection.close()
            raise
        return connection

    async def stream(self, stretch: Stretch) -> None:
        """Sends what is new of a stretch that is still open."""
        if len(stretch.pcm) - self._sent >= _SMALLEST_CHUNK_BYTES:
            async with _within(ANSWER_SECONDS):
                await self._send(bytes(stretch.pcm[self._sent :]))

    async def commit(self, stretch: Stretch) -> Answer:
        padding = bytes(max(0, _SMALLEST_COMMIT_BYTES - len(stretch.pcm)))
        self.is_padded = bool(padding)
        async with _within(ANSWER_SECONDS):
            await self._send(bytes(stretch.pcm[self._sent :]) + padding)
            self._is_committing = True
            await self._send_chunk(b"", commit=True)
            answer = await self._next("committed_transcript")
        if answer.text:
            # The text is paid for, so it is kept if its times do not follow.
            with suppress(Broken):
                async with _within(_TIMESTAMPS_SECONDS):
                    timed = await self._next("committed_transcript_with_timestamps")
                answer = timed.model_copy(update={"text": answer.text})
        return answer

    async def close(self) -> None:
        await cancel(self._reader)
        with suppress(Broken):
            async with _within(1):
                await self._socket.close()

    async def _send(self, pcm: bytes) -> None:
        for start in range(0, len(pcm), _SECOND_BYTES):
            await self._send_chunk(pcm[start : start + _SECOND_BYTES])

    async def _send_chunk(self, pcm: bytes, commit: bool = False) -> None:
        if self._broken:
            raise self._broken
        self._sent += len(pcm)
        chunk = {"audio_base_64": b64encode(pcm).decode(), "sample_rate": SAMPLE_RATE}
        try:
            await self._socket.send_json(
                {"message_type": "input_audio_chunk", "commit": commit} | chunk
            )
        except (aiohttp.ClientError, OSError):
            # What it said before it closed is the better cause.
            await asyncio.wait([self._reader], timeout=1)
            raise self._broken or Broken("it closed the socket") from None

    async def _next(self, message_type: str) -> Answer:
        while True:
            if isinstance(answer := await self._answers.get(), Broken):
                raise answer
            if answer.message_type == message_type:
                return answer

    async def _read(self) -> None:
        # No close code means success: a refusal comes with 1000.
        broken = Broken("it closed the socket")
        try:
            async for message in self._socket:
                if message.type != aiohttp.WSMsgType.TEXT:
                    continue
                answer = Answer.model_validate_json(message.data)
                if answer.error is not None:
                    kind = answer.message_type
                    raise Broken(f"it answered {kind[:40]}: {answer.error[:300]}", kind)
                await self._take(answer)
        except Broken as error:
            broken = error
        except ValidationError:
            broken = Broken("its answer was not in the realtime protocol")
        finally:
            self._broken = broken
            self._answers.put_nowait(broken)

    async def _take(self, answer: Answer) -> None:
        if answer.message_type == "partial_transcript":
            # A stale one can repeat the text that was just committed.
            if self._sent and answer.text and answer.text != self._last_text:
                await self._on_partial(answer.text)
        elif answer.message_type.startswith(("session_started", "committed_transcript")):
            if answer.message_type == "committed_transcript":
                if not self._is_committing:
                    raise Broken("it committed a transcript that was not asked for")
                self._sent, self._is_committing, self._last_text = 0, False, answer.text or ""
            self._answers.put_nowait(answer)


@asynccontextmanager
async def _within(seconds: float) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError:
        raise Broken(f"it did not answer within {seconds} s") from None
    except aiohttp.WSServerHandshakeError as error:
        raise Broken(f"it answered with the HTTP status {error.status}") from None
    except (aiohttp.ClientError, OSError) as error:
        # The type alone: the text names a host, which is no business of a user's.
        raise Broken(f"it cannot be reached ({type(error).__name__})") from None
