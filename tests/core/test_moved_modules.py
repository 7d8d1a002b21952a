"""Old paths give the very modules that the new ones do. `tests/upgrade` has the release's list."""

import subprocess
import sys
from importlib import import_module

import pytest

PACKAGES = ["earmark", "earmark_api", "earmark_core", "earmark_kickoff", "earmark_supervisor"]


@pytest.mark.parametrize("package", PACKAGES)
def test_an_old_path_gives_the_same_module_as_the_new_one(package):
    for old, new in import_module(f"{package}.moves").MOVES.items():
        if new:
            module = import_module(f"{package}.{old}")
            assert module is import_module(f"{package}.{new}")
            assert module.__spec__.name == f"{package}.{new}"


def test_every_form_of_import_works_in_a_new_process():
    program = """
from earmark_api.routes import recordings
from earmark_api.live.feed import Feed
from earmark_api.exports import cues
from earmark_core import outbox
from earmark_supervisor.judging import Judge
import earmark_core.database
import earmark_api.events.feed as feed

assert Feed is feed.Feed and earmark_core.database.Database
print(recordings.__name__, cues.__name__, outbox.__name__, Judge.__name__)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == [
        "earmark_api.recordings.routes",
        "earmark_api.transcripts.exports.cues",
        "earmark_core.postgres.outbox",
        "Verifier",
    ]


@pytest.mark.parametrize("path", ["earmark_api.live.nothing", "earmark_api.routes.nothing"])
def test_a_path_that_never_was_is_not_found(path):
    with pytest.raises(ModuleNotFoundError):
        import_module(path)
