"""Whisper's steps, one by one: encode, name the language, write the text, time its words."""

from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ctranslate2 import StorageView
from faster_whisper import WhisperModel
from faster_whisper.tokenizer import Tokenizer
from faster_whisper.transcribe import get_compression_ratio, get_suppressed_tokens

from earmark_engine.listening.passages import Passage
from earmark_engine.listening.voices import Floats
from earmark_engine.tokens import Heard
from earmark_engine.windows import SAMPLE_RATE

UNSURE_LOGPROB = -1.0
"""Whisper's own threshold."""

# Whisper would take 223, but after so long a list it recites terms that nobody said.
_KEYTERM_TOKENS = 96
_BEAM = 5
_TRIAL_TOKENS = 24
_MOST_TOKENS = 224
# Above the fastest talker in the costliest script. It ends a loop early.
_MOST_TOKENS_A_SECOND = 40
_REPETITIVE = 2.4


class Encoded(NamedTuple):
    passage: Passage
    states: Floats


class Draft(NamedTuple):
    tokens: list[int]
    text: str
    logprob: float
    """The mean over its tokens."""
    no_speech: float
    ran_on: bool
    """It repeats itself, or had not ended when its room was used up."""


class Model:
    """`lanes` threads may call it at once, and each call computes with `threads`."""

    def __init__(self, folder: Path, threads: int, lanes: int = 1) -> None:
        self._whisper = WhisperModel(
            str(folder), "cpu", compute_type="int8", cpu_threads=threads, num_workers=lanes
        )
        self._multilingual = self._whisper.model.is_multilingual
        self._suppressed = get_suppressed_tokens(self._tokenizer("en"), [-1])

    def knows(self, language: str) -> bool:
        has_token = self._whisper.hf_tokenizer.token_to_id(f"<|{language}|>") is not None
        return has_token and language in self._whisper.supported_languages

    def hotwords(self, keyterms: Sequence[str]) -> str:
        """As many of the first terms as fit."""
        lengths = (len(self._tokenizer("en").encode(f" {term},")) for term in keyterms)
        fitting = sum(total <= _KEYTERM_TOKENS for total in accumulate(lengths))
        return ", ".join(keyterms[:fitting])

    def encode(self, passage: Passage, padded_to: int = 30) -> Encoded:
        """The time that it takes follows `padded_to`, in seconds. Whisper was trained on 30."""
        samples = passage.samples()
        # Padded with silence, as in training, and not with zeros in the spectrogram.
        padded = np.pad(samples, (0, padded_to * SAMPLE_RATE - len(samples)))
        features = self._whisper.feature_extractor(padded, padding=0)
        return Encoded(passage, np.array(self._whisper.encode(features)))

    def languages(self, encoded: Encoded, span: tuple[float, float] = (0, 30)) -> dict[str, float]:
        """Each language's probability. A span needs no encoding of its own, so it costs little."""
        if not self._multilingual:
            return {"en": 1.0}
        first, stop = (round(time * self._whisper.tokens_per_second) for time in span)
        (found,) = self._whisper.model.detect_language(_view(encoded.states[:, first:stop]))
        return {token.strip("<|>"): probability for token, probability in found}

    def write(
        self,
        encoded: Encoded,
        language: str,
        hotwords: str,
        context: Sequence[int] = (),
        no_repeats: bool = False,
    ) -> Draft:
        """`context` is the tokens of what was said before."""
        tokenizer = self._tokenizer(language)
        # Timestamps would cost tokens, and with them Whisper leaves out a passage's last sentence.
        prompt = self._whisper.get_prompt(
            tokenizer, list(context), without_timestamps=True, hotwords=hotwords
        )
        room = min(_MOST_TOKENS, round((encoded.passage.seconds + 1) * _MOST_TOKENS_A_SECOND))
        (result,) = self._whisper.model.generate(
            _view(encoded.states),
            [prompt],
            beam_size=_BEAM,
            # CTranslate2 writes at most half of this, and the prompt counts against the whole.
            max_length=max(2 * room, room + len(prompt)),
            no_repeat_ngram_size=4 if no_repeats else 0,
            suppress_tokens=self._suppressed,
            return_scores=True,
            return_no_speech_prob=True,
        )
        return _draft(result, tokenizer, room)

    def fluency(self, encoded: Encoded, language: str) -> float:
        """How sure it is of the first words, written in that language: their mean logprob."""
        prompt = self._whisper.get_prompt(self._tokenizer(language), [], without_timestamps=True)
        (result,) = self._whisper.model.generate(
            _view(encoded.states),
            [prompt],
            beam_size=1,
            max_length=2 * _TRIAL_TOKENS,
            suppress_tokens=self._suppressed,
            return_scores=True,
        )
        return float(result.scores[0])

    def align(self, encoded: Encoded, language: str, draft: Draft) -> list[Heard]:
        """Words and punctuation marks, each from the end of the one before."""
        frames = round(encoded.passage.seconds * self._whisper.frames_per_second)
        (found,) = self._whisper.find_alignment(
            self._tokenizer(language), [draft.tokens], _view(encoded.states), frames
        )
        return [
            Heard(each["word"], *(float(each[key]) for key in ("start", "end", "probability")))
            for each in found
        ]

    def _tokenizer(self, language: str) -> Any:
        return Tokenizer(self._whisper.hf_tokenizer, self._multilingual, "transcribe", language)


def _draft(result: Any, tokenizer: Any, room: int) -> Draft:
    tokens = [token for token in result.sequences_ids[0] if token < tokenizer.eot]
    text = tokenizer.decode(tokens)
    loops = get_compression_ratio(text) > _REPETITIVE
    logprob = result.scores[0] * len(tokens) / (len(tokens) + 1)
    return Draft(tokens, text, logprob, result.no_speech_prob, loops or len(tokens) >= room)


def _view(states: Floats) -> Any:
    return StorageView.from_array(np.ascontiguousarray(states))
