"""Runs the manual's examples as they are written. Only the ports differ."""

import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from earmark.sample import SAMPLE_PATH
from earmark.stack.ports import free_port
from tests.docs.pages import ROOT, examples
from tests.support.processes import PATIENCE_SECONDS, Earmark, eventually
from tests.support.skipping import skip_loudly
from tests.support.stores import stack_folder

# The tests' own environment is in place of .venv, which is not to be made again under them.
MAKE = (
    f"make() {{ command make -s -C {shlex.quote(str(ROOT))} --assume-old=.venv/.runtime"
    f' BIN={shlex.quote(str(Path(sys.executable).parent))} "$@"; }}\n'
)
SET_UP = examples("docs/quickstart.md", "sh")[1]


class Reader:
    """Someone at a shell, in a folder with a recording."""

    def __init__(self, folder, earmark):
        self.folder = folder
        self.earmark = earmark
        # What was given to `make test` is not for the reader's make.
        self.environment = earmark.environment | {"MAKEFLAGS": "", "ARGS": "", "FILE": ""}
        self.ports = {"8080": free_port(in_a_row=2), "9000": free_port()}
        shutil.copy(SAMPLE_PATH, folder / "talk.flac")
        (folder / ".venv").symlink_to(sys.prefix)
        (folder / "cli").symlink_to(ROOT / "cli")

    def on_own_ports(self, text):
        return re.sub(
            r'(?:(?<=[:=])|(?<=", ))(8080|9000)\b', lambda port: str(self.ports[port[0]]), text
        )

    def shell(self, script):
        return ["bash", "-e", "-o", "pipefail", "-c", MAKE + self.on_own_ports(script)]

    def python(self, script):
        return [sys.executable, "-c", self.on_own_ports(script)]

    def output(self, command, **variables):
        result = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment | variables,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    @contextmanager
    def running(self, command, **variables):
        """Gives a function that reads what it has printed so far."""
        log = self.folder / f"{hash(tuple(command))}.log"
        with log.open("w") as file:
            process = psutil.Popen(
                command, cwd=self.folder, env=self.environment | variables, stdout=file, stderr=file
            )

        def printed():
            assert process.poll() is None, log.read_text()
            return log.read_text()

        try:
            yield printed
        finally:
            with suppress(psutil.NoSuchProcess):
                # Ctrl-C goes to the command itself: make and bash would not pass it on.
                innermost = process
                while innermost.name() in ("bash", "make", "sh") and innermost.children():
                    innermost = innermost.children()[0]
                innermost.send_signal(signal.SIGINT)
            process.wait(PATIENCE_SECONDS)

    @contextmanager
    def stack(self, make_up):
        """Gives what it had printed when it was ready."""
        with self.running(self.shell(make_up), ARGS=f"--port {self.ports['8080']}") as printed:
            eventually(lambda: "/console/sign-in#token=" in printed(), "the console's link")
            yield printed()

    def missing(self, shown, printed):
        """The shown lines from the first that was not printed in its turn. `…` is any text."""
        lines, wanted = iter(printed.splitlines()), self.on_own_ports(shown).splitlines()
        for index, line in enumerate(wanted):
            pattern = re.escape(line).replace("…", ".*")
            if not any(re.fullmatch(pattern, each.rstrip()) for each in lines):
                return wanted[index:]
        return []


@contextmanager
def new_reader(folder, **variables):
    if missing := [name for name in ("bash", "curl", "jq") if not shutil.which(name)]:
        skip_loudly(f"THE MANUAL'S EXAMPLES WERE NOT RUN: put {' and '.join(missing)} on PATH.")
    with stack_folder() as data:
        yield Reader(folder, Earmark(data, **variables))
