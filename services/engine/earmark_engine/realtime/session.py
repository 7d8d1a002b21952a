"""One socket's audio, turned into partial and committed transcripts."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, NamedTuple

from earmark_core.media.raw import RawConverter
from earmark_core.speech.utterances import LONGEST_VOICE_SECONDS, Cutter, Stretch
from earmark_core.speech.voice import SAMPLE_RATE
from earmark_engine.languages import three_letters
from earmark_engine.realtime.model import LiveModel
from earmark_engine.realtime.protocol import Config, SocketError
from earmark_engine.tokens import Heard, tokens

_LEAD_SECONDS = 0.3
# After a pause this long the utterance may be over, so work on it starts. Where it is over, its
# text is ready when the pause has run out.
_TAIL_SECONDS = 0.2
_SECONDS_BETWEEN_PARTIALS = 1
_LONGEST_UNCOMMITTED_SECONDS = 36
_SURE_OF_LANGUAGE = 0.8
# Audio that comes faster than it was spoken has no use for partials.
_MOST_SECONDS_AHEAD = 1.2
_CATCHING_UP = 1.5

Send = Callable[[dict[str, Any]], Awaitable[None]]


class _Draft(NamedTuple):
    voice: tuple[float, float]
    is_whole: bool
    """Made after the voice had stopped, and with the words' times."""
    heard: asyncio.Task[list[Heard] | None]


class Session:
    def __init__(self, config: Config, model: LiveModel, send: Send) -> None:
        self._config, self._model, self._send = config, model, send
        self._converter = _converter(config)
        self._is_manual = config.commit_strategy == "manual"
        self._cutter = Cutter(
            LONGEST_VOICE_SECONDS if self._is_manual else config.vad_silence_threshold_secs,
            threshold=config.vad_threshold,
            shortest_voice_seconds=config.min_speech_duration_ms / 1000,
        )
        self._language = self._last_language = config.language
        self._uncommitted: list[Heard] = []
        self._committed_until = 0.0
        self._draft: _Draft | None = None
        self._level_at = 0.0

    async def take(self, audio: bytes, commit: bool) -> None:
        """Returns when all that it ends is transcribed, which holds back a client that is fast."""
        pcm = self._converter.convert(audio)
        now, seconds = time.monotonic(), len(pcm) / 2 / SAMPLE_RATE
        ahead = min(max(0.0, self._level_at - now) + seconds / _CATCHING_UP, 2)
        self._level_at = now + ahead
        for stretch in await asyncio.to_thread(self._cutter.feed, pcm):
            await self._transcribe(stretch)
            overdue = stretch.end - self._committed_until >= _LONGEST_UNCOMMITTED_SECONDS
            if overdue if self._is_manual else stretch.voice:
                await self._commit(stretch.end)
        if commit:
            await self._transcribe(stretch := self._cutter.cut())
            await self._commit(stretch.end)

    def draft_if_there_is_time(self) -> None:
        stretch = self._cutter.open
        ahead = (self._level_at - time.monotonic()) * _CATCHING_UP
        if not stretch.voice or ahead > _MOST_SECONDS_AHEAD or not self._model.is_free:
            return
        draft, is_whole = self._draft, stretch.pause >= _TAIL_SECONDS
        if draft and (not draft.heard.done() or (draft.is_whole and draft.voice == stretch.voice)):
            return
        news = stretch.voice[1] - (draft.voice[1] if draft else stretch.voice[0])
        if is_whole or (news >= _SECONDS_BETWEEN_PARTIALS and self._model.has_time_to_spare):
            copy = Stretch(stretch.start, stretch.pcm.copy(), stretch.voice)
            heard = asyncio.create_task(self._send_partial(copy, is_whole))
            self._draft = _Draft(stretch.voice, is_whole, heard)

    def close(self) -> None:
        if self._draft:
            self._draft.heard.cancel()

    async def _send_partial(self, stretch: Stretch, timed: bool) -> list[Heard] | None:
        with suppress(SocketError, ConnectionError):
            heard = await self._recognise(stretch, timed)
            if self._draft:
                text = "".join(word["text"] for word in tokens(self._uncommitted + heard))
                await self._send({"message_type": "partial_transcript", "text": text})
            return heard
        return None

    async def _transcribe(self, stretch: Stretch) -> None:
        draft, self._draft = self._draft, None
        heard = await draft.heard if draft else None
        if not stretch.voice:
            return
        if heard is None or not (draft and draft.is_whole and draft.voice == stretch.voice):
            heard = await self._recognise(stretch, timed=True)
        self._uncommitted += heard

    async def _recognise(self, stretch: Stretch, timed: bool) -> list[Heard]:
        """Whisper hears only the voice: given silence, it invents words."""
        assert stretch.voice
        start = max(stretch.start, stretch.voice[0] - _LEAD_SECONDS)
        end = min(stretch.end, stretch.voice[1] + _TAIL_SECONDS)
        heard, self._last_language, certainty = await self._model.recognise(
            stretch.between(start, end), self._language, self._config.keyterms, timed=timed
        )
        if timed and certainty >= _SURE_OF_LANGUAGE:
            self._language = self._last_language
        return [
            word._replace(start=min(start + word.start, end), end=min(start + word.end, end))
            for word in heard
        ]

    async def _commit(self, until: float) -> None:
        words = list(tokens(self._uncommitted))
        self._uncommitted, self._committed_until = [], until
        text = "".join(word["text"] for word in words)
        await self._send({"message_type": "committed_transcript", "text": text})
        if self._config.include_timestamps or self._config.include_language_detection:
            await self._send(
                {
                    "message_type": "committed_transcript_with_timestamps",
                    "text": text,
                    "language_code": self._last_language and three_letters(self._last_language),
                    "words": words if self._config.include_timestamps else None,
                }
            )


def _converter(config: Config) -> RawConverter:
    is_mulaw = config.audio_format.startswith("ulaw")
    return RawConverter("mulaw" if is_mulaw else "pcm_s16le", config.sample_rate, 1, SAMPLE_RATE)
