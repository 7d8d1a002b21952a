"""Python imports this as it starts, and in the engine's worker it replaces most of Whisper's work.

The real model hears the first passages, so its own memory is in the peak. After that each step
answers at once, with a result of the usual size. All that grows with a recording's length is real:
the upload, the decoding, the voice detector, the words and the answer.
"""

import sys
from collections.abc import Callable
from itertools import count, pairwise
from typing import Any

_REAL_CALLS = 6
_WORDS_A_SECOND = 3


def _soon_replaced(real: Callable[..., Any], stand_in: Callable[..., Any]) -> Callable[..., Any]:
    """`stand_in` gets the last real result in the place of the model."""
    calls, last = count(), None

    def step(model: Any, *arguments: Any, **options: Any) -> Any:
        nonlocal last
        if next(calls) >= _REAL_CALLS:
            return stand_in(last, *arguments)
        last = real(model, *arguments, **options)
        return last

    return step


def _install() -> None:
    import numpy as np

    from earmark_engine.listening.model import Encoded, Model
    from earmark_engine.tokens import Heard

    def align(_: Any, encoded: Encoded, *__: Any) -> list[Heard]:
        seconds = encoded.passage.seconds
        edges = np.linspace(0, seconds, 2 + int(seconds * _WORDS_A_SECOND)).tolist()
        return [Heard(f" word{n}", *times, 0.9) for n, times in enumerate(pairwise(edges))]

    stand_ins: dict[str, Callable[..., Any]] = {
        "encode": lambda last, passage: Encoded(passage, last.states.copy()),
        "languages": lambda last, *_: dict.fromkeys(last, 0.0) | {"en": 1.0},
        "write": lambda last, *_: last._replace(no_speech=0, ran_on=False),
        "align": align,
    }
    for name, stand_in in stand_ins.items():
        setattr(Model, name, _soon_replaced(getattr(Model, name), stand_in))


if "earmark_engine.worker" in sys.orig_argv:
    _install()
