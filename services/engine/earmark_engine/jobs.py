"""Jobs on disk, a folder each, so that a restart loses none that was accepted."""

import json
import re
import secrets
import shutil
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import BaseModel

from earmark_core.errors import EarmarkError
from earmark_core.runtime.tracing import Trace
from earmark_engine.durable import sync, write_durably
from earmark_engine.failures import Failure

_ID = re.compile(r"[0-9a-f]{32}")


class Job(BaseModel):
    id: str
    request_id: str
    accepted_at: datetime
    language: str | None
    keyterms: list[str]
    source_url: str | None
    webhook: bool
    webhook_metadata: dict[str, Any] | None
    trace: Trace | None


class JobFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.id = path.name
        self.audio = path / "audio"
        self.transcript = path / "transcript.json"
        self.pending = path / "job.json"
        """Exists from the job's acceptance until its webhook is settled."""
        self._failure = path / "failure.json"
        self._progress = path / "progress"

    @property
    def has_result(self) -> bool:
        return self.transcript.exists() or self._failure.exists()

    def accept(self, job: Job) -> None:
        write_durably(self.pending, job.model_dump_json().encode())
        sync(self.path.parent)

    def progress(self) -> float | None:
        """From 0 to 1 once the job has had its turn."""
        with suppress(FileNotFoundError, ValueError):
            return float(self._progress.read_text())
        return None

    def set_progress(self, fraction: float | None) -> None:
        # A full disk must not end a job here, with a cause that is beside the point.
        with suppress(OSError):
            draft = self._progress.with_suffix(".new")
            draft.write_text("" if fraction is None else f"{fraction:.3f}")
            draft.replace(self._progress)

    def fail(self, failure: Failure) -> None:
        write_durably(self._failure, json.dumps(failure.as_dict()).encode())

    def result(self) -> bytes | Failure | None:
        """The transcript as JSON, why there is none, or None while there is neither."""
        with suppress(FileNotFoundError):
            return self.transcript.read_bytes()
        with suppress(FileNotFoundError):
            return Failure(**json.loads(self._failure.read_bytes()))
        return None

    def erase(self) -> None:
        self.pending.unlink(missing_ok=True)
        shutil.rmtree(self.path, ignore_errors=True)


class JobStore:
    def __init__(self, path: Path) -> None:
        self._path = path

    def create(self) -> JobFolder:
        folder = JobFolder(self._path / secrets.token_hex(16))
        folder.path.mkdir()
        return folder

    def find(self, job_id: str) -> JobFolder | None:
        path = self._path / job_id
        return JobFolder(path) if _ID.fullmatch(job_id) and path.is_dir() else None

    def recover(self) -> list[tuple[Job, JobFolder]]:
        """The jobs still to be done, oldest first. Erases uploads that were never accepted."""
        unfinished = []
        for folder in self._folders():
            if folder.pending.exists():
                folder.set_progress(None)
                unfinished.append((Job.model_validate_json(folder.pending.read_bytes()), folder))
            elif not folder.has_result:
                folder.erase()
            else:
                folder.audio.unlink(missing_ok=True)
        return sorted(unfinished, key=lambda pair: pair[0].accepted_at)

    def prune(self, retention_seconds: float) -> None:
        for folder in self._folders():
            with suppress(FileNotFoundError):
                expired = folder.path.stat().st_mtime < time.time() - retention_seconds
                if expired and folder.has_result and not folder.pending.exists():
                    folder.erase()

    def _folders(self) -> list[JobFolder]:
        return [folder for path in self._path.iterdir() if (folder := self.find(path.name))]


@asynccontextmanager
async def open_job_store(path: Path) -> AsyncIterator[JobStore]:
    lock = FileLock(path / "lock", blocking=False)
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        message = f"Another engine is using {path}. Give each its own EARMARK_DATA_DIR."
        raise EarmarkError(message) from None
    except OSError as error:
        raise EarmarkError(f"The engine cannot write to {path}: {error.strerror}.") from None
    try:
        yield JobStore(path)
    finally:
        lock.release()
