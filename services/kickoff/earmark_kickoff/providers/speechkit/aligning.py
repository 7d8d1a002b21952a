"""Times for the words of an utterance as it is written."""

from collections.abc import Iterator
from difflib import SequenceMatcher

from earmark_kickoff.providers.speechkit.messages import Alternative, TimedWord


def written_words(utterance: Alternative) -> Iterator[TimedWord]:
    """Its text may have punctuation and figures that its timed words lack: `25,` for `twenty five`.

    A word that both have keeps its times. The others share the time of those that they replace.
    """
    heard = utterance.words or [utterance]
    written = utterance.text.split() or [part for word in heard for part in word.text.split()]
    matcher = SequenceMatcher(
        None, [_bare(word.text) for word in heard], list(map(_bare, written)), autojunk=False
    )
    for _, first, after, start, stop in matcher.get_opcodes():
        replaced, texts = heard[first:after], written[start:stop]
        if len(replaced) == len(texts):
            for word, text in zip(replaced, texts, strict=True):
                yield _timed(text, word.start_time_ms, word.end_time_ms)
        elif replaced:
            yield from _spread(texts, replaced[0].start_time_ms, replaced[-1].end_time_ms)
        else:
            moment = heard[first - 1].end_time_ms if first else heard[0].start_time_ms
            yield from _spread(texts, moment, moment)


def _spread(texts: list[str], start: int, end: int) -> Iterator[TimedWord]:
    for index, text in enumerate(texts):
        begins, ends = (start + (end - start) * n // len(texts) for n in (index, index + 1))
        yield _timed(text, begins, ends)


def _timed(text: str, start: int, end: int) -> TimedWord:
    return TimedWord.model_construct(text=text, start_time_ms=start, end_time_ms=end)


def _bare(word: str) -> str:
    return "".join(filter(str.isalnum, word.casefold()))
