"""Speech to words, with Whisper."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

from faster_whisper.vad import get_vad_model

from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.media import decode_pcm
from earmark_engine.failures import Failure
from earmark_engine.languages import UNDETERMINED, three_letters
from earmark_engine.listening.context import Context
from earmark_engine.listening.language_changes import Monolingual, Tally
from earmark_engine.listening.left_out import left_out
from earmark_engine.listening.listener import Listener
from earmark_engine.listening.model import Draft, Model
from earmark_engine.listening.passages import Passage, passages
from earmark_engine.listening.voices import Utterance, utterances
from earmark_engine.tokens import Heard, tokens
from earmark_engine.windows import SAMPLE_RATE, windows

Item = TypeVar("Item")
Result = TypeVar("Result")

_AHEAD = 2
_LANES = 2
_PASSAGES_FOR_TWO_LANES = 3


class Recogniser:
    def __init__(self, model: Path, threads: int) -> None:
        self._folder, self._threads = model, threads
        self._model = Model(model, threads)
        get_vad_model()

    def transcribe(
        self,
        audio: Path,
        language: str | None,
        keyterms: Sequence[str],
        reached: Callable[[float], None] = lambda _: None,
    ) -> dict[str, Any]:
        """A transcript in ElevenLabs' shape. `language` is Whisper's code, or None to detect it.

        `reached` is told how many seconds of the recording are done.
        """
        if language and not self._model.knows(language):
            message = f"This Whisper model does not know the language {three_letters(language)}."
            raise Failure(400, "invalid_language_code", message)
        duration = 0.0

        def speech() -> Iterator[Utterance]:
            nonlocal duration
            for window in windows(decode_pcm(audio, SAMPLE_RATE)):
                duration = window.end
                yield from utterances(window)

        packed = passages(speech())
        first = list(islice(packed, _PASSAGES_FOR_TWO_LANES))
        listener = Listener(self._model_for(len(first)), self._model.hotwords(keyterms), language)
        tally = Tally()
        heard: list[Heard] = []
        warnings: list[TranscriptionWarning] = []
        for passage, found in _listen(listener, chain(first, packed), tally):
            heard += found
            warnings += left_out(passage, found, listener.doubted)
            reached(passage.end)

        words = list(tokens(_until(duration, word) for word in heard))
        language, certainty = (language, 1.0) if language else tally.most_spoken()
        return {
            "language_code": three_letters(language) if language else UNDETERMINED,
            "language_probability": round(certainty, 4),
            "text": "".join(word["text"] for word in words),
            "words": words,
            "audio_duration_secs": round(duration, 3),
            "earmark_warnings": [warning.model_dump() for warning in warnings],
        }

    def _model_for(self, passages: int) -> Model:
        """Writing shares out badly among threads, so a long recording has two lanes of them."""
        if passages == _PASSAGES_FOR_TWO_LANES and self._threads % _LANES == 0:
            return Model(self._folder, self._threads // _LANES, lanes=_LANES)
        return self._model


def _listen(
    listener: Listener, packed: Iterable[Passage], tally: Tally
) -> Iterator[tuple[Passage, list[Heard]]]:
    """One lane only writes, as each draft needs the one before. The other does all the rest."""
    context = Context()

    def write(part: Monolingual) -> tuple[Monolingual, str, Draft]:
        language = tally.choose(listener.model, part)
        draft = listener.draft(part.encoded, language, context.of(language))
        context.add(language, draft)
        return part, language, draft

    def finish(written: tuple[Monolingual, str, Draft]) -> tuple[Monolingual, str, list[Heard]]:
        part, language, draft = written
        return part, language, listener.words(part.encoded, language, draft)

    with ThreadPoolExecutor(1) as writer, ThreadPoolExecutor(1) as helper:
        parts = chain.from_iterable(_in_order(helper, listener.prepare, packed))
        for part, language, words in _in_order(helper, finish, _in_order(writer, write, parts)):
            if words:
                tally.count(part, language)
            yield part.encoded.passage, words


def _in_order(
    pool: Executor, work: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """Like `pool.map`, which would read the whole recording into memory first."""
    pending: deque[Future[Result]] = deque()
    for item in items:
        pending.append(pool.submit(work, item))
        while len(pending) > _AHEAD or (pending and pending[0].done()):
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _until(end: float, word: Heard) -> Heard:
    return word._replace(start=min(word.start, end), end=min(word.end, end))
