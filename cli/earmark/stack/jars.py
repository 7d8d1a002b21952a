"""Kafka's jars: fetched once by their Maven coordinates, and trusted only by their pinned sums."""

import hashlib
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import platformdirs
from filelock import FileLock

from earmark_core.errors import EarmarkError

Progress = Callable[[int, int], None]
"""Is told how many jars are fetched, and of how many."""


class JarsUnavailable(EarmarkError):
    pass


@dataclass(frozen=True)
class Jar:
    sha256: str
    coordinates: str

    @property
    def filename(self) -> str:
        _, artifact, version = self.coordinates.split(":")
        return f"{artifact}-{version}.jar"

    def is_at(self, path: Path) -> bool:
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


def pinned_jars() -> list[Jar]:
    lines = files(__package__).joinpath("kafka_jars.txt").read_text().splitlines()
    return [Jar(*line.split()) for line in lines if not line.startswith("#")]


def ensure_jars(progress: Progress = lambda done, total: None) -> list[Path]:
    """Kafka's class path. Fetches what is missing from the user's cache, or damaged there."""
    cache, jars = platformdirs.user_cache_path("earmark") / "kafka", pinned_jars()
    if missing := [jar for jar in jars if not jar.is_at(cache / jar.filename)]:
        try:
            cache.mkdir(parents=True, exist_ok=True)
            with FileLock(cache / ".lock"):
                for done, jar in enumerate(missing):
                    progress(done, len(missing))
                    if not jar.is_at(cache / jar.filename):
                        _fetch(jar, cache)
        except OSError as error:
            raise JarsUnavailable(f"{cache} cannot be written: {error.strerror}") from None
    return [cache / jar.filename for jar in jars]


def _fetch(jar: Jar, cache: Path) -> None:
    reasons = []
    for client, download in (("jgo", _with_jgo), ("mvn", _with_mvn)):
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            try:
                path = download(jar, Path(scratch))
            except (OSError, RuntimeError, subprocess.SubprocessError) as error:
                reasons.append(f"{client}: {_reason(error)}")
                continue
            if jar.is_at(path):
                path.replace(cache / jar.filename)
                return
            reasons.append(f"{client}: not the pinned SHA-256 sum")
    raise JarsUnavailable(f"{jar.coordinates} could not be fetched ({'; '.join(reasons)})")


def _with_jgo(jar: Jar, scratch: Path) -> Path:
    from jgo.maven import MavenContext  # Slow to import, and needed on the first run only.

    maven = MavenContext(repo_cache=scratch, timeout=30)
    return Path(maven.create_dependency(jar.coordinates).artifact.resolve())


def _with_mvn(jar: Jar, scratch: Path) -> Path:
    """Maven knows the mirrors and proxies in the user's `settings.xml`, which jgo does not."""
    if not (mvn := shutil.which("mvn")):
        raise FileNotFoundError
    goal = ["dependency:copy", f"-Dartifact={jar.coordinates}", f"-DoutputDirectory={scratch}"]
    subprocess.run([mvn, "-B", *goal], cwd=scratch, capture_output=True, check=True, timeout=300)
    return scratch / jar.filename


def _reason(error: Exception) -> str:
    match error:
        case FileNotFoundError():
            return "not installed"
        case subprocess.CalledProcessError():
            return f"exit status {error.returncode}"
        case RuntimeError():
            return "the repository did not serve it"
    return type(error).__name__
