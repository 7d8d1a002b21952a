"""This guide restarts its stack, so it has one of its own."""

import pytest

from tests.docs.pages import examples
from tests.docs.reader import SET_UP, new_reader
from tests.support.processes import eventually

pytestmark = pytest.mark.long


def test_a_dead_letter_is_caused_found_and_replayed(tmp_path):
    broken, transcribe, causes, fixed, replay, listing = examples("docs/dead-letters.md", "sh")
    failed, counted, replayed, completed = examples("docs/dead-letters.md", "text")

    with new_reader(tmp_path, EARMARK_BUS="postgres") as reader:

        def run(script):
            return reader.output(reader.shell(f"exec 2>&1; . .venv/bin/activate\n{script}"))

        with reader.stack(broken):
            printed = run(f"{SET_UP}set +e\n{transcribe}{causes}")
            assert reader.missing(failed + counted, printed) == [], printed
        with reader.stack(fixed):
            assert reader.missing(replayed, run(replay)) == []
            eventually(lambda: not reader.missing(completed, run(listing)), "its completion")
