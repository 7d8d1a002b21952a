"""Speech whose words are known, and how far a transcript is from them."""

import re
import wave
from itertools import cycle
from pathlib import Path

import numpy as np

from earmark_core.errors import EarmarkError
from earmark_core.media import decode_pcm

RATE = 16_000
BUNDLED = Path(__file__).with_name("speech")
"""One talk, synthesised as the bundled sample was. Its text is model-labelled, by the engine."""
_PAUSE = bytes(RATE)
_SPELT_OUT = {"mr": "mister", "mrs": "missus", "dr": "doctor"}


def clips(folder: Path) -> list[tuple[Path, str]]:
    """LibriSpeech's layout: a line of a `*.trans.txt` has a clip's name, and then its words."""
    found = []
    for listing in sorted(folder.rglob("*.trans.txt")):
        files = {path.stem: path for path in listing.parent.iterdir()}
        for line in filter(str.strip, listing.read_text().splitlines()):
            name, _, text = line.partition(" ")
            if name not in files:
                raise EarmarkError(f"{listing} names the clip {name}, which is not beside it.")
            found.append((files[name], text))
    if not found:
        raise EarmarkError(f"{folder} has no *.trans.txt file that lists clips.")
    return found


def write_recording(folder: Path, minutes: float, target: Path) -> str:
    """Joins whole clips, over again if need be, to at least that length. Returns their words."""
    said = []
    with wave.open(str(target), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        decoded = ((b"".join(decode_pcm(path, RATE)), text) for path, text in clips(folder))
        for samples, text in cycle(decoded):
            file.writeframes(samples + _PAUSE)
            said.append(text)
            if file.getnframes() >= minutes * 60 * RATE:
                break
    return " ".join(said)


def word_errors(said: str, heard: str) -> float:
    """Words changed, lost or added, for each hundred said. Case and punctuation do not count."""
    expected, found = _words(said), np.array(_words(heard), str)
    # Levenshtein's table, a row at a time.
    row = steps = np.arange(len(found) + 1)
    for number, word in enumerate(expected, 1):
        row = np.append(number, np.minimum(row[:-1] + (found != word), row[1:] + 1))
        row = np.minimum.accumulate(row - steps) + steps
    return 100 * int(row[-1]) / len(expected)


def _words(text: str) -> list[str]:
    return [_SPELT_OUT.get(word, word) for word in re.findall(r"[\w']+", text.lower())]
