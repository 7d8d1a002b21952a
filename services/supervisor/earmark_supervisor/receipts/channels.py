"""One transcript from those of a recording's channels."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, pairwise

from earmark_contracts.transcript import Transcript, Word
from earmark_core.speech import Token, ends_sentence, gap, spoken

_GAP_WITHIN_PHRASE_SECONDS = 0.2
_LONGEST_PHRASE_SECONDS = 2.0


def merge_channels(channels: list[Transcript]) -> Transcript:
    """Interleave the words by time. Each keeps its own times, and gains its channel and speaker.

    A transcript's place in the list is its channel, unless its words name one.
    """
    words = [word for place, channel in enumerate(channels) for word in _tagged(channel, place)]
    tokens = spoken(Transcript.model_construct(text="", words=words))
    # The language is that of the channel which says most: a silent one can only guess.
    main = max(channels, key=lambda channel: len(channel.text), default=None)
    durations = [channel.duration_seconds for channel in channels]
    merged = list(_interleaved(words, tokens))
    return Transcript.model_construct(
        text="".join(word["text"] for word in merged),
        language_code=main.language_code if main else None,
        language_probability=main.language_probability if main else None,
        duration_seconds=max(
            (seconds for seconds in durations if seconds is not None and math.isfinite(seconds)),
            default=None,
        ),
        words=merged,
    )


def _tagged(channel: Transcript, place: int) -> list[Word]:
    named = (word.get("channel_index") for word in channel.words)
    index = next((index for index in named if index is not None), place)
    words = channel.words or [{"text": channel.text, "type": "word"}]
    tagged = [word.copy() for word in words]
    for word in tagged:
        if word.get("channel_index") is None:
            word["channel_index"] = index
    return tagged


def _interleaved(words: list[Word], tokens: list[Token]) -> Iterator[Word]:
    edges = pairwise([*(token.position for token in tokens), len(words)])
    words_from = {first: words[first:after] for first, after in edges}
    previous: Token | None = None
    last_text = ""
    spacing: list[Word] = []
    for token in _in_order_of_time(tokens):
        own = words_from[token.position]
        if previous is None or previous.channel == token.channel:
            yield from spacing
        elif not (last_text[-1].isspace() or own[0]["text"][0].isspace()):
            yield _space_after(previous)
        for word in own:
            word["speaker_id"] = token.speaker
        # The spacing after a word is held back, as another channel may speak next.
        shown = max(index for index, word in enumerate(own, start=1) if word["text"].strip())
        yield from own[:shown]
        previous, last_text, spacing = token, own[shown - 1]["text"], own[shown:]


def _in_order_of_time(tokens: list[Token]) -> Iterator[Token]:
    phrases_of: dict[int | None, list[list[Token]]] = defaultdict(list)
    for token in tokens:
        phrases = phrases_of[token.channel]
        if phrases and _continues(phrases[-1], token):
            phrases[-1].append(token)
        else:
            phrases.append([token])
    return chain.from_iterable(
        heapq.merge(*phrases_of.values(), key=lambda phrase: phrase[0].start)
    )


def _continues(phrase: list[Token], token: Token) -> bool:
    """Where a token is one character, people talking at once would be shuffled letter by letter."""
    return (
        not token.spaced
        and not ends_sentence(phrase[-1], token)
        and gap(phrase[-1], token) < _GAP_WITHIN_PHRASE_SECONDS
        and token.start - phrase[0].start < _LONGEST_PHRASE_SECONDS
    )


def _space_after(token: Token) -> Word:
    return {
        "text": " ",
        "type": "spacing",
        "start": token.end,
        "end": token.end,
        "speaker_id": token.speaker,
        "channel_index": token.channel,
    }
