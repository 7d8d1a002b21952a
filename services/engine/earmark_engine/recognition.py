"""Speech to words, with Whisper."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from faster_whisper.transcribe import restore_speech_timestamps
from faster_whisper.vad import get_speech_timestamps, get_vad_model

from earmark_core.media import decode_pcm
from earmark_engine.failures import Failure
from earmark_engine.languages import UNDETERMINED, three_letters
from earmark_engine.tokens import Heard, tokens
from earmark_engine.whisper import Whisper
from earmark_engine.windows import SAMPLE_RATE, Window, windows

_SURE_OF_LANGUAGE = 0.5
_MOST_GAIN = 100
# Whisper would take 223, but after so long a list it recites terms that nobody said.
_KEYTERM_TOKENS = 96


class Recogniser:
    def __init__(self, model: Path, threads: int) -> None:
        self._model = Whisper(str(model), "cpu", compute_type="int8", cpu_threads=threads)
        get_vad_model()

    def transcribe(
        self, audio: Path, language: str | None, keyterms: Sequence[str]
    ) -> dict[str, Any]:
        """A transcript in ElevenLabs' shape. `language` is Whisper's code, or None to detect it."""
        if language and not self._knows(language):
            message = f"This Whisper model does not know the language {three_letters(language)}."
            raise Failure(400, "invalid_language_code", message)
        certainty = 1.0 if language else 0.0
        hotwords = self._hotwords(keyterms)
        heard: list[Heard] = []
        duration = 0.0
        for window in windows(decode_pcm(audio, SAMPLE_RATE)):
            duration = window.end
            known = language if certainty >= _SURE_OF_LANGUAGE else None
            if result := self._listen(window, known, hotwords):
                segments, info = result
                heard += _words(segments, window)
                if info.language_probability > certainty and not known:
                    language, certainty = info.language, info.language_probability
        words = list(tokens(heard))
        return {
            "language_code": three_letters(language) if language else UNDETERMINED,
            "language_probability": round(certainty, 4),
            "text": "".join(word["text"] for word in words),
            "words": words,
            "audio_duration_secs": round(duration, 3),
        }

    def _knows(self, language: str) -> bool:
        has_token = self._model.hf_tokenizer.token_to_id(f"<|{language}|>") is not None
        return has_token and language in self._model.supported_languages

    def _hotwords(self, keyterms: Sequence[str]) -> str:
        """As many of the first terms as fit."""
        encode = self._model.hf_tokenizer.encode
        lengths = (len(encode(f" {term},", add_special_tokens=False)) for term in keyterms)
        fitting = sum(total <= _KEYTERM_TOKENS for total in accumulate(lengths))
        return ", ".join(keyterms[:fitting])

    def _listen(
        self, window: Window, language: str | None, hotwords: str
    ) -> tuple[Iterator[Any], Any] | None:
        """Whisper hears only the stretches with a voice: given silence, it invents words."""
        # The voice detector would pass over a faint recording.
        peak = float(np.abs(window.samples).max())
        samples = window.samples * np.float32(1 / max(peak, 1 / _MOST_GAIN))
        if not (voiced := get_speech_timestamps(samples)):
            return None
        segments, info = self._model.transcribe(
            np.concatenate([samples[stretch["start"] : stretch["end"]] for stretch in voiced]),
            language=language,
            hotwords=hotwords or None,
            word_timestamps=True,
            # Prompted with its own text, Whisper can repeat one mistake for minutes.
            condition_on_previous_text=False,
        )
        return restore_speech_timestamps(segments, voiced, SAMPLE_RATE), info


def _words(segments: Iterator[Any], window: Window) -> Iterator[Heard]:
    for segment in segments:
        for word in segment.words:
            start, end = (min(window.start + float(t), window.end) for t in (word.start, word.end))
            yield Heard(word.word, start, end, float(word.probability))
