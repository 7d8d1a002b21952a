"""Live audio, cut where the speaker pauses. Every sample lands in one stretch, in order."""

from dataclasses import dataclass, field

import numpy as np

from earmark_core.speech.voice import FRAME_SAMPLES, SAMPLE_RATE, VoiceDetector

LONGEST_VOICE_SECONDS = 14
_LONGEST_SILENCE_SECONDS = 15
# From here on a breath is pause enough, and then a quiet moment between two words.
_LONG_SECONDS = 10
_VERY_LONG_SECONDS = 12.5
_BREATH_SECONDS = 0.12
_QUIET_SHARE = 0.15


@dataclass
class Stretch:
    """At most one utterance, with the silence before and after it. Times are in seconds."""

    start: float
    pcm: bytearray = field(default_factory=bytearray)
    """Mono 16-bit samples at 16 kHz."""
    voice: tuple[float, float] | None = None

    @property
    def end(self) -> float:
        return self.start + len(self.pcm) / 2 / SAMPLE_RATE

    @property
    def pause(self) -> float:
        """How long ago the voice stopped."""
        return self.end - self.voice[1] if self.voice else 0.0

    def between(self, start: float, end: float) -> bytes:
        first, last = (max(0, round((time - self.start) * SAMPLE_RATE)) for time in (start, end))
        return bytes(self.pcm[2 * first : 2 * last])


class Cutter:
    """Cuts only at the newest sample, so what it has seen can be passed on at once."""

    def __init__(
        self,
        pause_seconds: float,
        *,
        start: float = 0.0,
        threshold: float = 0.4,
        shortest_voice_seconds: float = 0.1,
    ) -> None:
        self.open = Stretch(start)
        self._pause = pause_seconds
        self._threshold = threshold
        self._shortest_voice = shortest_voice_seconds
        self._detector = VoiceDetector()
        self._unjudged = b""
        self._voiced_seconds = 0.0
        self._loudness = 0.0

    def feed(self, pcm: bytes) -> list[Stretch]:
        """The stretches that this audio ends."""
        pcm = self._unjudged + pcm
        count = len(pcm) // (2 * FRAME_SAMPLES)
        frames = np.frombuffer(pcm, np.int16, count * FRAME_SAMPLES).reshape(count, FRAME_SAMPLES)
        self._unjudged = pcm[frames.nbytes :]
        ended = []
        for frame, probability in zip(frames, self._detector.probabilities(frames), strict=True):
            self.open.pcm += frame.tobytes()
            self._follow_voice(probability)
            loudness = float(np.abs(frame, dtype=np.float32).mean())
            self._loudness += (loudness - self._loudness) / 32
            if self._ends_here(probability, is_quiet=loudness < _QUIET_SHARE * self._loudness):
                ended.append(self._close())
        return ended

    def cut(self) -> Stretch:
        """Ends the open stretch, whatever is being said."""
        self.open.pcm += self._unjudged
        self._unjudged = b""
        return self._close()

    def _follow_voice(self, probability: float) -> None:
        # It takes less to keep a voice going than to start one.
        voiced = probability >= self._threshold * (0.7 if self._voiced_seconds else 1)
        self._voiced_seconds = self._voiced_seconds + FRAME_SAMPLES / SAMPLE_RATE if voiced else 0
        if self._voiced_seconds >= self._shortest_voice:
            stretch = self.open
            onset = max(stretch.start, stretch.end - self._voiced_seconds)
            stretch.voice = (stretch.voice[0] if stretch.voice else onset, stretch.end)

    def _ends_here(self, probability: float, is_quiet: bool) -> bool:
        stretch = self.open
        if not stretch.voice:
            # Not while a voice may be starting, unless that goes on.
            grace = 1 if probability > self._threshold / 4 else 0
            return stretch.end - stretch.start >= _LONGEST_SILENCE_SECONDS + grace
        length = stretch.end - stretch.voice[0]
        pause = self._pause if length < _LONG_SECONDS else _BREATH_SECONDS
        return (
            (stretch.pause >= pause and not self._voiced_seconds)
            or (length >= _VERY_LONG_SECONDS and is_quiet)
            or length >= LONGEST_VOICE_SECONDS
        )

    def _close(self) -> Stretch:
        closed, self.open = self.open, Stretch(self.open.end)
        return closed
