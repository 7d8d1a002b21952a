"""The recordings that the user named: files, the files in folders, and URLs."""

import errno
import mimetypes
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from stat import S_ISREG
from urllib.parse import unquote

from earmark_core.errors import EarmarkError
from earmark_core.media import BadMedia, probe
from earmark_core.runtime.logs import without_url_secrets

_URL = re.compile(r"https?://[^/?#]*(?P<path>[^?#]*)", re.IGNORECASE)
_NEVER_MEDIA = {".txt", ".json", ".srt", ".vtt", ".m3u", ".m3u8", ".pls"}
# Those that Python's own table may lack.
_MEDIA = {".flac", ".m4a", ".mkv", ".oga", ".ogg", ".wma"}


@dataclass(frozen=True)
class Source:
    location: Path | str
    """A file, or a URL."""
    name: PurePath
    """Its path within the folder that was named, or else its bare name."""

    @property
    def identity(self) -> str:
        if isinstance(self.location, str):
            return self.location
        return os.path.realpath(self.location)

    def __str__(self) -> str:
        location = self.location
        return without_url_secrets(location) if isinstance(location, str) else str(location)

    def check(self) -> None:
        """Raises what is wrong with a file. Only the API can tell that of a URL."""
        if isinstance(self.location, Path):
            if not (mode := file_mode(self.location)):
                raise EarmarkError("There is no such file. Check the path.")
            if not S_ISREG(mode):
                raise EarmarkError("This is a pipe or a device. Save the audio to a file first.")
            probe(self.location)


def find_sources(arguments: list[str]) -> list[Source]:
    """Each recording once, in the order given."""
    found: dict[str, Source] = {}
    for argument in arguments:
        for source in _named_by(argument):
            found.setdefault(source.identity, source)
    if not found:
        raise EarmarkError(f"No audio or video is in {', '.join(arguments)}. Check the path.")
    return list(found.values())


def as_path(argument: str) -> Path:
    return Path(os.path.expanduser(argument))  # noqa: PTH111 (Path's raises on a file named ~x)


def file_mode(path: Path) -> int:
    """0 where nothing is there. From Python 3.14, `Path.exists` would hide other faults too."""
    try:
        return path.stat().st_mode
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
            return 0
        raise


def is_folder(argument: str) -> bool:
    return bool(argument) and not _URL.match(argument) and as_path(argument).is_dir()


def is_recording(path: Path) -> bool:
    """Whether a file in a folder is meant as one. Its name may say so even though it is damaged."""
    suffix = path.suffix.lower()
    if path.name.startswith(".") or suffix in _NEVER_MEDIA or not S_ISREG(file_mode(path)):
        return False
    kind = mimetypes.guess_type(f"name{suffix}")[0] or ""
    if suffix in _MEDIA or kind.startswith(("audio/", "video/")):
        return True
    try:
        probe(path)
    except (BadMedia, OSError):
        return False
    return True


def _named_by(argument: str) -> Iterator[Source]:
    if not argument:
        raise EarmarkError("An empty argument names no recording. Give a file, a folder or a URL.")
    path = as_path(argument)
    if url := _URL.match(argument):
        words = re.findall(r"[\w-]+", PurePath(unquote(url["path"])).stem)
        yield Source(argument, PurePath("-".join(words) or "audio"))
    elif is_folder(argument):
        yield from (Source(file, file.relative_to(path)) for file in _recordings_in(path))
    else:
        yield Source(path, PurePath(path.name))


def _recordings_in(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if entry.is_dir() and not entry.is_symlink() and not entry.name.startswith("."):
            yield from _recordings_in(entry)
        elif is_recording(entry):
            yield entry
