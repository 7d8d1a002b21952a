"""The process that holds the model: `python -m earmark_engine.worker MODEL THREADS`.

It reads one task a line from stdin. It answers one line on stdout once the model is loaded, and one
after each task: `null`, or a failure. It ends when stdin closes, so it never outlives the engine.
"""

import json
import math
import os
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from tqdm import tqdm

from earmark_core.errors import EarmarkError
from earmark_core.media import BadMedia, probe
from earmark_engine.durable import write_durably
from earmark_engine.failures import Failure
from earmark_engine.jobs import JobFolder
from earmark_engine.models import ensure_model
from earmark_engine.recognition import Recogniser


def main(model: str, threads: int) -> None:
    # What a library prints must not pass for an answer.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # Libraries make progress bars, whose default lock is a semaphore. From Python 3.14 that starts
    # another process, which reports the semaphore as leaked each time that this one ends.
    tqdm.set_lock(threading.RLock())

    def answer(failure: Failure | None) -> None:
        print(json.dumps(failure and failure.as_dict()), file=answers, flush=True)

    tasks: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_read_tasks, args=(tasks,)).start()
    try:
        recogniser = Recogniser(ensure_model(model), threads)
    except Exception as error:
        cause = f"The speech model {model} cannot be loaded: {error!r}."
        answer(Failure(500, "no_model", str(error) if isinstance(error, EarmarkError) else cause))
        return
    answer(None)
    while True:
        answer(_perform(recogniser, json.loads(tasks.get())))


def _read_tasks(tasks: SimpleQueue[bytes]) -> None:
    for line in sys.stdin.buffer:
        tasks.put(line)
    os._exit(0)


def _perform(recogniser: Recogniser, task: dict[str, Any]) -> Failure | None:
    audio = Path(task["audio"])
    try:
        reached = _progress(JobFolder(audio.parent))
        transcript = recogniser.transcribe(audio, task["language"], task["keyterms"], reached)
        transcript["transcription_id"] = task["id"]
        write_durably(Path(task["transcript"]), json.dumps(transcript, ensure_ascii=False).encode())
    except Failure as failure:
        return failure
    except BadMedia as bad:
        return Failure(400, "empty_file" if bad.code == "empty_file" else "invalid_audio", str(bad))
    except Exception as error:
        traceback.print_exc()
        return Failure.unexpected(error)
    return None


def _progress(folder: JobFolder) -> Callable[[float], None]:
    folder.set_progress(0)
    length = probe(folder.audio).duration_seconds or math.inf
    # A header may understate the length, and 1 means that the transcript is there.
    return lambda seconds: folder.set_progress(min(seconds / length, 0.99))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
