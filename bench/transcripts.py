"""Made-up transcripts in ElevenLabs' form, whose first word names their job."""

import itertools
import json
import random
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

# With the spaces between them and the envelope, a webhook of 17 KB.
USUAL_WORDS = 85
WORDS_AN_HOUR = 9000
_SYLLABLES = [consonant + vowel for consonant in "bdklmnprst" for vowel in "aeiou"]
_STAMP = "@stamp@"
_CLOCK_DIGITS = 20


class Template(NamedTuple):
    pieces: list[bytes]

    def stamped(self, recording_hex: bytes) -> bytes:
        """The monotonic clock is the machine's, so another process can tell the age from this."""
        stamp = b"%b%0*d" % (recording_hex, _CLOCK_DIGITS, time.monotonic_ns())
        return stamp.join(self.pieces)


def stamped_at(transcript: bytes, recording_hex: bytes, words: int) -> float | None:
    """When it was stamped, or None unless it is that recording's and has all its words."""
    found = transcript.find(recording_hex)
    if found < 0 or transcript.count(b'"word"') != words:
        return None
    clock = found + len(recording_hex)
    return int(transcript[clock : clock + _CLOCK_DIGITS]) / 1e9


def templates(count: int, words: int) -> list[Template]:
    """Their words follow Zipf's law, so that search terms and compression cost what speech does."""
    chance = random.Random(0)
    vocabulary = [
        "".join(chance.choices(_SYLLABLES, k=chance.randint(1, 4))) for _ in range(20_000)
    ]
    weights = list(itertools.accumulate(1 / rank for rank in range(1, len(vocabulary) + 1)))
    return [
        _template([_STAMP, *chance.choices(vocabulary, cum_weights=weights, k=words - 1)], chance)
        for _ in range(count)
    ]


def _template(spoken: list[str], chance: random.Random) -> Template:
    tokens = list(_tokens(spoken, chance))[:-1]
    transcript = {
        "language_code": "eng",
        "language_probability": 0.98,
        "text": "".join(token["text"] for token in tokens),
        "words": tokens,
        "audio_duration_secs": tokens[-1]["end"],
    }
    return Template(json.dumps(transcript, separators=(",", ":")).encode().split(_STAMP.encode()))


def _tokens(spoken: list[str], chance: random.Random) -> Iterator[dict[str, Any]]:
    clock, speaker = 0.0, 0
    for word in spoken:
        ends_sentence = chance.random() < 0.08
        for text, kind, seconds in (
            (word + "." * ends_sentence, "word", chance.uniform(0.15, 0.45)),
            (" ", "spacing", chance.uniform(0.02, 0.18)),
        ):
            yield {
                "text": text,
                "start": round(clock, 3),
                "end": round(clock := clock + seconds, 3),
                "type": kind,
                "speaker_id": f"speaker_{speaker}",
                "logprob": round(-chance.random() / 4, 6),
            }
        if ends_sentence and chance.random() < 0.3:
            speaker = 1 - speaker
