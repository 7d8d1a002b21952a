"""Running the real `earmark` command, as a user would."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
from dotenv import dotenv_values

from earmark.stack.identity import Identity, kill_tree
from earmark.stack.lease import read_notice
from earmark.stack.leftovers import end_leftovers
from earmark.stack.ports import free_port

EARMARK = [sys.executable, "-m", "earmark"]
PATIENCE_SECONDS = 150
# A second thread would spin while it waits for a core that other tests hold.
LIGHT_ENGINE = {"EARMARK_WHISPER_MODEL": "openai/whisper-tiny", "EARMARK_ENGINE_THREADS": "1"}


def eventually(condition, what="the condition"):
    """Blocks until `condition()` is true, and returns that value."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited in vain for {what}."
        time.sleep(0.05)
    return value


def still_running(identities):
    return [identity for identity in identities if identity.process()]


def id_in(stderr):
    """The id of the transcription that `transcribe` reported."""
    return re.search(r"earmark show (\S+)", stderr)[1]


class Running:
    """A command in the background. Its output can be read while it runs."""

    def __init__(self, arguments, environment, folder):
        self._stdout, self._stderr = folder / "stdout", folder / "stderr"
        with self._stdout.open("w") as stdout, self._stderr.open("w") as stderr:
            self.process = subprocess.Popen(
                [*EARMARK, *map(str, arguments)],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )

    @property
    def stdout(self):
        return self._stdout.read_text()

    @property
    def stderr(self):
        return self._stderr.read_text()

    def wait_for(self, words):
        def printed():
            ended = self.process.poll() is not None
            found = words in self.stdout + self.stderr
            assert found or not ended, f"It ended without printing {words!r}:\n{self.stderr}"
            return found

        eventually(printed, repr(words))

    def descendants(self):
        identities = []
        for process in psutil.Process(self.process.pid).children(recursive=True):
            try:
                identities.append(Identity.of(process.pid))
            except psutil.NoSuchProcess:
                continue
        return identities

    def child(self, word):
        """The child process that has this word in its command line."""
        children = psutil.Process(self.process.pid).children()
        return next(child for child in children if word in child.cmdline())

    def wait(self):
        return self.process.wait(PATIENCE_SECONDS)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.wait()


class Earmark:
    """The command, on one data folder and with some environment variables."""

    def __init__(self, data_dir, **variables):
        self.data_dir = data_dir
        self.variables = LIGHT_ENGINE | variables

    @property
    def environment(self):
        return os.environ | {"EARMARK_DATA_DIR": str(self.data_dir)} | self.variables

    @property
    def api_url(self):
        return read_notice(self.data_dir).api_url

    @property
    def generated(self):
        return dotenv_values(self.data_dir / "earmark.env")

    def having(self, **variables):
        return Earmark(self.data_dir, **self.variables | variables)

    def run(self, *arguments, cwd=None):
        return subprocess.run(
            [*EARMARK, *map(str, arguments)],
            env=self.environment,
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )

    def output(self, *arguments):
        """The stdout of a command that must succeed."""
        result = self.run(*arguments)
        assert result.returncode == 0, result.stderr
        return result.stdout

    @contextmanager
    def start(self, *arguments):
        with tempfile.TemporaryDirectory() as folder:
            running = Running(arguments, self.environment, Path(folder))
            try:
                yield running
            finally:
                try:
                    running.interrupt()
                except subprocess.TimeoutExpired:
                    kill_tree(psutil.Process(running.process.pid))
                    end_leftovers(self.data_dir)
                    raise

    @contextmanager
    def up(self, *options):
        """A ready `earmark up`, on free ports."""
        with self.start("up", "--port", free_port(in_a_row=2), *options) as running:
            running.wait_for("Press Ctrl-C")
            yield running
