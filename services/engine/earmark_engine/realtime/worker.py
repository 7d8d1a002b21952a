"""The process that holds the model for live audio: `python -m earmark_engine.realtime.worker`.

It answers one line of JSON once the model is loaded, and one for each line that it reads. It ends
when stdin closes, so it never outlives the engine.
"""

import json
import os
import signal
import sys
import threading
from base64 import b64decode
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tqdm import tqdm

from earmark_engine.failures import Failure
from earmark_engine.models import ensure_model
from earmark_engine.realtime.recognition import UtteranceRecogniser


def main(model: str, threads: int) -> None:
    # What a library prints must not pass for an answer.
    answers = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # The default lock of progress bars would start another process, from Python 3.14.
    tqdm.set_lock(threading.RLock())
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    recogniser = UtteranceRecogniser(ensure_model(model), threads)
    with suppress(BrokenPipeError), os.fdopen(answers, "w") as output:
        print("{}", file=output, flush=True)
        for line in sys.stdin.buffer:
            if not line.endswith(b"\n"):
                break
            task = json.loads(line)
            try:
                with _paused(task.pop("pause")):
                    answer = recogniser.recognise(b64decode(task.pop("pcm")), **task)
            except Failure as failure:
                answer = {"failure": failure.as_dict()}
            print(json.dumps(answer), file=output, flush=True)


@contextmanager
def _paused(pid: int | None) -> Iterator[None]:
    """Done here and not by the engine, so that the engine's death leaves nothing paused."""
    _send(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        _send(pid, signal.SIGCONT)


def _send(pid: int | None, number: int) -> None:
    if pid:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
