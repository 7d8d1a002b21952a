"""Where each transcript of a batch goes. No two share a file."""

import hashlib
import os
import unicodedata
from collections import Counter
from functools import cache
from pathlib import Path

from earmark.batch.sources import Source, is_recording
from earmark_contracts.api.transcripts import Format

LONGEST_NAME = 255
SUFFIXES: dict[Format, str] = {"text": ".txt", "json": ".json", "srt": ".srt", "vtt": ".vtt"}


def format_of(target: Path | None) -> Format:
    suffix = target.suffix.lower() if target else ""
    return next((format for format in SUFFIXES if SUFFIXES[format] == suffix), "text")


def name_outputs(sources: list[Source], folder: Path | None, suffix: str) -> dict[Source, Path]:
    """`talk.mp3` gets `talk.txt`; or if that is ambiguous `talk.mp3.txt`; or one with a hash.

    They go into `folder`, or with none beside their recordings.
    """
    stems_in = cache(_recording_stems)
    choices = {}
    for source in sources:
        location, name = source.location, source.name
        digest = hashlib.sha256(os.fsencode(source.identity)).hexdigest()[:8]
        names = [f"{name.stem[:50]}-{digest}"]
        if isinstance(location, Path):
            names.insert(0, name.name)
            # A namesake counts even where it is not in this batch: it may be in the next one.
            if stems_in(location.parent)[_folded(name.stem)] <= 1:
                names.insert(0, name.stem)
        beside = location.parent if isinstance(location, Path) else Path()
        parent = folder / name.parent if folder else beside
        fitting = (each + suffix for each in names)
        choices[source] = [parent / n for n in fitting if len(os.fsencode(n)) <= LONGEST_NAME]
    while clashing := _clashing(choices):
        for source in clashing:
            del choices[source][0]
    return {source: paths[0] for source, paths in choices.items()}


def _clashing(choices: dict[Source, list[Path]]) -> list[Source]:
    wanted = {source: _folded(os.path.realpath(paths[0])) for source, paths in choices.items()}
    claims = Counter([*wanted.values(), *(_folded(source.identity) for source in choices)])
    return [source for source in choices if claims[wanted[source]] > 1 and choices[source][1:]]


def _recording_stems(folder: Path) -> Counter[str]:
    """How many recordings have each stem. Only files that share one are opened to see."""
    try:
        files = list(folder.iterdir())
    except OSError:
        return Counter()
    stems = Counter(_folded(file.stem) for file in files)
    shared = (file for file in files if stems[_folded(file.stem)] > 1)
    return Counter(_folded(file.stem) for file in shared if is_recording(file))


def _folded(name: str) -> str:
    """Some file systems take two spellings for one name."""
    return unicodedata.normalize("NFC", name).casefold()
