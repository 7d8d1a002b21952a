"""From a transcript to its tokens."""

import re
from collections import defaultdict

from earmark_contracts.transcript import Transcript, Word
from earmark_core.speech.sentences import writing_of
from earmark_core.speech.speakers import name_speakers
from earmark_core.speech.times import mend_times
from earmark_core.speech.tokens import Token, read_tokens

_WORD_OR_SPACE = re.compile(r"\s+|[^\s。！？]+|.")


def spoken(transcript: Transcript) -> list[Token]:
    """The tokens in the provider's order, each with its speaker and with times to rely on.

    No token ends before it starts, and within a channel none starts before the one before it.
    """
    writing = writing_of(transcript.text, transcript.language_code)
    tokens = read_tokens(transcript.words or _untimed_words(transcript.text), writing)
    channels: dict[int | None, list[Token]] = defaultdict(list)
    for token in tokens:
        channels[token.channel].append(token)
    name_speakers(channels)
    for channel in channels.values():
        mend_times(channel, transcript.duration_seconds)
    return tokens


def _untimed_words(text: str) -> list[Word]:
    return [{"text": part, "type": "word"} for part in _WORD_OR_SPACE.findall(text)]
