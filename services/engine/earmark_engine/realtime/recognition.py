"""One utterance to words, as quickly as Whisper can."""

import zlib
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from faster_whisper import WhisperModel
from faster_whisper.tokenizer import Tokenizer
from faster_whisper.transcribe import get_suppressed_tokens, merge_punctuations

from earmark_core.speech.voice import SAMPLE_RATE
from earmark_engine.failures import Failure
from earmark_engine.languages import three_letters
from earmark_engine.tokens import Heard

# Padding to 15 s costs less than half of the usual 30 s, with no more errors. With less, Whisper
# repeats itself; where it does so at 15 s, it gets the 30.
_PADDED_SECONDS = (15, 30)
_REPETITIVE = 2.4
_TOKENS_A_SECOND = 25
_KEYTERM_TOKENS = 96
_MOST_GAIN = 100
_FRAMES_A_SECOND = 100
_OPENING, _CLOSING = "\"'“¿([{-", "\"'.。,，!！?？:：”)]}、"


class UtteranceRecogniser:
    def __init__(self, model: Path, threads: int) -> None:
        self._whisper = WhisperModel(str(model), "cpu", compute_type="int8", cpu_threads=threads)

    def recognise(
        self, pcm: bytes, language: str | None, keyterms: Sequence[str], timed: bool
    ) -> dict[str, Any]:
        """Unless it is `timed`, the text comes as one word, which saves a pass of the decoder."""
        if language and not self._knows(language):
            message = f"This Whisper model does not know the language {three_letters(language)}."
            raise Failure(400, "invalid_language_code", message)
        samples = np.frombuffer(pcm, np.int16).astype(np.float32) / 2**15
        samples /= max(float(np.abs(samples).max()), 1 / _MOST_GAIN)
        seconds, certainty = len(samples) / SAMPLE_RATE, 1.0
        for padded in _PADDED_SECONDS if timed else _PADDED_SECONDS[:1]:
            encoded = self._encode(samples, padded)
            if not language:
                language, certainty = self._detect_language(encoded)
            tokenizer = Tokenizer(
                self._whisper.hf_tokenizer,
                self._whisper.model.is_multilingual,
                "transcribe",
                language,
            )
            ids = self._decode(encoded, tokenizer, keyterms, seconds)
            if not _repeats_itself(text := tokenizer.decode(ids)):
                break
        if timed and ids:
            heard = self._align(encoded, tokenizer, ids, seconds)
        else:
            heard = [Heard(text, 0.0, seconds, 1.0)]
        return {"heard": heard, "language": language, "certainty": certainty}

    def _knows(self, language: str) -> bool:
        has_token = self._whisper.hf_tokenizer.token_to_id(f"<|{language}|>") is not None
        return has_token and language in self._whisper.supported_languages

    def _encode(self, samples: np.ndarray, seconds: int) -> Any:
        padded = np.pad(samples, (0, max(0, seconds * SAMPLE_RATE - len(samples))))
        features = self._whisper.feature_extractor(padded)
        return self._whisper.encode(features[:, : seconds * _FRAMES_A_SECOND])

    def _detect_language(self, encoded: Any) -> tuple[str, float]:
        if not self._whisper.model.is_multilingual:
            return "en", 1.0
        token, probability = self._whisper.model.detect_language(encoded)[0][0]
        return token.strip("<|>"), probability

    def _decode(
        self, encoded: Any, tokenizer: Tokenizer, keyterms: Sequence[str], seconds: float
    ) -> list[int]:
        lengths = accumulate(len(tokenizer.encode(f" {term},")) for term in keyterms)
        hotwords = ", ".join(keyterms[: sum(total <= _KEYTERM_TOKENS for total in lengths)])
        prompt = self._whisper.get_prompt(tokenizer, [], without_timestamps=True, hotwords=hotwords)
        most = round(_TOKENS_A_SECOND * (seconds + 1))
        (result,) = self._whisper.model.generate(
            encoded,
            [prompt],
            beam_size=1,
            # CTranslate2 writes at most half of this, and counts the prompt in.
            max_length=min(self._whisper.max_length, max(2 * most, len(prompt) + most)),
            suppress_tokens=get_suppressed_tokens(tokenizer, [-1]),
        )
        return [token for token in result.sequences_ids[0] if token < tokenizer.eot]

    def _align(
        self, encoded: Any, tokenizer: Tokenizer, ids: list[int], seconds: float
    ) -> list[Heard]:
        frames = round(seconds * _FRAMES_A_SECOND)
        (words,) = self._whisper.find_alignment(tokenizer, [ids], encoded, frames)
        merge_punctuations(words, _OPENING, _CLOSING)
        return [
            Heard(word["word"], *(float(word[name]) for name in ("start", "end", "probability")))
            for word in words
            if word["word"]
        ]


def _repeats_itself(text: str) -> bool:
    return len(text.encode()) > _REPETITIVE * len(zlib.compress(text.encode()))
