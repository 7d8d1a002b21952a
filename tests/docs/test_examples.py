"""The manual's examples, as they are written, against `make up`. Only the ports differ."""

import json
import re

import pytest

from earmark.sample import SAMPLE_PATH, SAMPLE_TEXT
from earmark.stack.ports import accepts_connections
from tests.docs.pages import examples
from tests.docs.reader import SET_UP, new_reader
from tests.support.processes import eventually

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    with (
        new_reader(tmp_path_factory.mktemp("reader")) as reader,
        reader.stack(examples("docs/webhooks.md", "sh")[0]) as reader.greeting,
    ):
        reader.api = {
            "EARMARK_URL": reader.earmark.api_url,
            "EARMARK_TOKEN": reader.earmark.output("token", "--user", "alice").strip(),
        }
        yield reader


def test_make_demo_prints_the_samples_words(reader):
    make_demo, _ = examples("README.md", "sh")[0].splitlines()

    assert SAMPLE_TEXT in reader.output(reader.shell(make_demo))


def test_the_quick_start_prints_what_it_shows(reader):
    _, *steps = examples("docs/quickstart.md", "sh")
    greeting, *shown = examples("docs/quickstart.md", "text")

    assert reader.missing(greeting, reader.greeting) == []
    assert reader.missing("".join(shown), reader.output(reader.shell("".join(steps)))) == []


def test_the_switch_from_openai(reader):
    _, make_a_key = examples("README.md", "sh")
    (switch,), (with_curl,) = examples("README.md", "python"), examples("docs/openai.md", "sh")
    key = reader.output(reader.shell(f"{make_a_key}echo $EARMARK_KEY")).strip()

    assert SAMPLE_TEXT in reader.output(
        reader.python(switch), EARMARK_KEY=key, NO_PROXY="127.0.0.1"
    )
    assert SAMPLE_TEXT in reader.output(reader.shell(SET_UP + with_curl))


def test_the_tour_of_the_api_prints_what_it_shows(reader):
    printed = reader.output(reader.shell(SET_UP + "".join(examples("docs/api.md", "sh"))))

    assert reader.missing("".join(examples("docs/api.md", "text")), printed) == []


def test_the_guide_to_live_recording_prints_what_it_shows(reader):
    by_command, by_put = examples("docs/live.md", "sh")
    _, captioned, acknowledged = examples("docs/live.md", "text")
    (in_python,) = examples("docs/live.md", "python")

    printed = reader.output(reader.shell(f"exec 2>&1\n{SET_UP}{by_command}"))

    assert re.search(r"^\[00:0\d\.\d] \w", printed.rpartition(SAMPLE_TEXT)[0], re.M)
    assert reader.missing(acknowledged, reader.output(reader.shell(SET_UP + by_put))) == []
    printed = reader.output(reader.python(in_python), **reader.api)
    caption, *_, transcript = printed.strip().splitlines()
    # The tests' small model may caption other words.
    assert re.match(r"Caption: \w", caption) and transcript == captioned.splitlines()[1]


def test_the_guide_to_webhooks_prints_what_it_shows(reader):
    _, subscribe, start, send_a_test, transcribe, deliveries = examples("docs/webhooks.md", "sh")
    made, pending, test, completed, delivered = examples("docs/webhooks.md", "text")
    (receiver,) = examples("docs/webhooks.md", "python")
    (reader.folder / "receiver.py").write_text(reader.on_own_ports(receiver))
    keep = "declare -p subscription WEBHOOK_SECRET > state"
    assert reader.missing(made, reader.output(reader.shell(SET_UP + subscribe + keep))) == []

    def later(script):
        return reader.shell(f"{SET_UP}. ./state\n{script}")

    with reader.running(later(start.replace("&", ""))) as heard:
        eventually(lambda: accepts_connections(reader.ports["9000"]))
        assert reader.missing(pending, reader.output(later(send_a_test))) == []
        eventually(lambda: not reader.missing(test, heard()))
        reader.output(later(transcribe))
        eventually(lambda: not reader.missing(completed, heard()))
        assert reader.missing(delivered, reader.output(later(deliveries))) == []


def test_the_backends_guide_prints_what_it_shows(reader):
    (receiver,) = examples("docs/webhooks.md", "python")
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
