"""The manual's examples, as they are written, against `make up`. Only the ports differ."""

import json
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from earmark.sample import SAMPLE_PATH, SAMPLE_TEXT
from earmark.stack.ports import accepts_connections, free_port
from tests.docs.pages import ROOT, examples
from tests.support.processes import PATIENCE_SECONDS, Earmark, eventually
from tests.support.skipping import skip_loudly
from tests.support.stores import stack_folder

pytestmark = pytest.mark.long
# The tests' own environment is in place of .venv, which is not to be made again under them.
MAKE = (
    f"make() {{ command make -s -C {shlex.quote(str(ROOT))} --assume-old=.venv/.runtime"
    f' BIN={shlex.quote(str(Path(sys.executable).parent))} "$@"; }}\n'
)


class Reader:
    """Someone at a shell, in a folder with a recording."""

    def __init__(self, folder, earmark):
        self.folder = folder
        # What was given to `make test` is not for the reader's make.
        self.environment = earmark.environment | {"MAKEFLAGS": "", "ARGS": "", "FILE": ""}
        self.ports = {"8080": free_port(in_a_row=2), "9000": free_port()}
        shutil.copy(SAMPLE_PATH, folder / "talk.flac")
        (folder / ".venv").symlink_to(sys.prefix)

    def on_own_ports(self, text):
        return re.sub(r"(?<=[:=])(8080|9000)\b", lambda port: str(self.ports[port[0]]), text)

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


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    if missing := [name for name in ("bash", "curl", "jq") if not shutil.which(name)]:
        skip_loudly(f"THE MANUAL'S EXAMPLES WERE NOT RUN: put {' and '.join(missing)} on PATH.")
    _, make_up = examples("README.md", "sh")[0].splitlines()
    with stack_folder() as data:
        earmark = Earmark(data, EARMARK_ALLOWED_NETWORKS="127.0.0.1/32")
        reader = Reader(tmp_path_factory.mktemp("reader"), earmark)
        with reader.running(
            reader.shell(make_up), ARGS=f"--port {reader.ports['8080']}"
        ) as printed:
            eventually(lambda: "/console/sign-in#token=" in printed(), "the console's link")
            reader.api = {
                "EARMARK_URL": earmark.api_url,
                "EARMARK_TOKEN": earmark.output("token", "--user", "alice").strip(),
            }
            yield reader


def test_make_demo_prints_the_samples_words(reader):
    make_demo, _ = examples("README.md", "sh")[0].splitlines()

    assert SAMPLE_TEXT in reader.output(reader.shell(make_demo))


def test_the_readme_gets_subtitles_from_the_command_and_text_from_the_api(reader):
    _, use = examples("README.md", "sh")

    subtitles, _, text = reader.output(reader.shell(use)).rstrip().rpartition("\n\n")

    assert subtitles.startswith("1\n00:00:0")
    assert SAMPLE_TEXT in text


def test_the_switch_from_openai(reader):
    (switch,), (with_curl,) = examples("README.md", "python"), examples("docs/openai.md", "sh")
    activate = ". .venv/bin/activate\n"
    key = reader.output(reader.shell(f"{activate}earmark key create")).strip()

    assert SAMPLE_TEXT in reader.output(
        reader.python(switch), EARMARK_KEY=key, NO_PROXY="127.0.0.1"
    )
    assert SAMPLE_TEXT in reader.output(reader.shell(activate + with_curl))


def test_the_tour_of_the_api(reader):
    printed = reader.output(reader.shell("".join(examples("docs/api.md", "sh"))), **reader.api)

    assert printed.startswith("completed\n")
    assert SAMPLE_TEXT in printed
    assert " --> " in printed
    assert "\naccepted\n" in printed
    assert printed.endswith("}\nfLaC")


def test_the_python_client(reader):
    (example,) = examples("docs/api.md", "python")

    printed = reader.output(reader.python(example), **reader.api)

    assert printed.startswith("WEBVTT")
    assert SAMPLE_TEXT in " ".join(printed.split())


def test_recording_live_by_put_and_with_the_python_client(reader):
    (by_put,), (in_python,) = (examples("docs/live.md", name) for name in ("sh", "python"))

    assert '"status":"ended"' in reader.output(reader.shell(by_put), **reader.api)
    assert SAMPLE_TEXT in reader.output(reader.python(in_python), **reader.api)


def test_earmark_live_prints_captions_and_then_the_transcript(reader):
    printed = reader.output(
        reader.shell(".venv/bin/python -m earmark live talk.flac 2>&1"), **reader.api
    )

    assert re.search(r"^\[00:0\d\.\d] \w", printed.rpartition(SAMPLE_TEXT)[0], re.M)


def test_the_receiver_of_ten_lines_hears_of_a_test_and_of_a_transcript(reader):
    subscribe, send_a_test = examples("docs/events.md", "sh")
    (receiver,) = examples("docs/events.md", "python")
    assert len([line for line in receiver.splitlines() if line]) == 10
    keep = "declare -f api; declare -p subscription WEBHOOK_SECRET"
    state = reader.output(reader.shell(subscribe + keep), **reader.api)

    with reader.running(reader.shell(state + shlex.join(reader.python(receiver)))) as printed:
        eventually(lambda: accepts_connections(reader.ports["9000"]))
        assert reader.output(reader.shell(state + send_a_test), **reader.api).startswith(
            '"pending"'
        )
        eventually(lambda: "webhook.test {'subscription_id'" in printed())
        reader.output(reader.shell("make demo"), **reader.api)
        eventually(lambda: "transcription.completed {'id'" in printed())


def test_the_backends_guide_prints_what_it_shows(reader):
    (receiver,) = examples("docs/events.md", "python")
    key, subscribe, *rest = examples("docs/backend.md", "sh")
    # The receiver needs the secret, which the guide's filter leaves out.
    subscribe = subscribe.replace("|\n", "| tee made.json |\n")
    api = {"EARMARK_URL": reader.api["EARMARK_URL"]}
    state = reader.output(reader.shell(f"{key}declare -f api; declare -p KEY"), **api)
    state = f". .venv/bin/activate\n{state}"
    printed = reader.output(reader.shell(state + subscribe), **api)
    secret = json.loads((reader.folder / "made.json").read_text())["secret"]

    with reader.running(reader.python(receiver), WEBHOOK_SECRET=secret) as heard:
        eventually(lambda: accepts_connections(reader.ports["9000"]))
        printed += reader.output(reader.shell(state + "".join(rest)), **api)
        eventually(lambda: all(f"'user_id': '{user}'" in heard() for user in ("ana", "ben")))

    shown = "".join(examples("docs/backend.md", "text"))
    assert [*map(json.loads, printed.splitlines())] == [*map(json.loads, shown.splitlines())]


def test_the_light_clients_page(reader):
    text, steps, resumed, webhook = (
        reader.output(reader.python(example), **reader.api)
        for example in examples("docs/client.md", "python")
    )

    assert SAMPLE_TEXT in text
    assert " --> " in steps and "{'ticket': 7}" in steps
    assert resumed == f"{SAMPLE_PATH.stat().st_size}\ntalk.flac\n"
    assert webhook == "webhook.test\n"
