"""Stacks that start and end within a test."""

import json
import re
from contextlib import ExitStack

import psutil
import pytest

from earmark.sample import SAMPLE_PATH, SAMPLE_TEXT
from earmark.stack.ports import free_port
from tests.support.audio import words
from tests.support.processes import eventually, id_in, still_running

# Each starts a stack of its own.
pytestmark = pytest.mark.long


def test_two_runs_share_one_stack_which_ends_with_the_last(earmark):
    earmark = earmark.having(EARMARK_BUS="postgres")
    with earmark.start("transcribe", SAMPLE_PATH) as first:
        first.wait_for("Starting Postgres")
        with earmark.start("transcribe", SAMPLE_PATH) as second:
            first.wait_for("Transcribing")
            children = first.descendants()
            assert (first.wait(), second.wait()) == (0, 0), first.stderr + second.stderr
            assert words(first.stdout) == words(second.stdout) == words(SAMPLE_TEXT)
            assert "Starting" not in second.stderr
            id = id_in(first.stderr)

    assert not still_running(children)
    assert not (earmark.data_dir / "kafka").exists()
    assert json.loads(earmark.output("show", id, "--json"))["status"] == "completed"


def test_a_killed_up_leaves_nothing_and_the_next_recovers(earmark):
    earmark = earmark.having(EARMARK_BUS="postgres")
    with earmark.up("--no-services") as first:
        before, orphans = earmark.generated, first.descendants()
        first.child("earmark.stack.leftovers").kill()
        first.process.kill()
    assert still_running(orphans)

    with earmark.up("--no-services") as second:
        assert not still_running(orphans)
        for name in ("EARMARK_DATABASE_URL", "EARMARK_JWT_SECRET"):
            assert earmark.generated[name] == before[name]
        children = second.descendants()
        second.process.kill()
        eventually(lambda: not still_running(children), "the janitor")


def test_ctrl_c_during_the_start_stops_everything(earmark):
    earmark = earmark.having(EARMARK_BUS="postgres")
    with earmark.start("transcribe", SAMPLE_PATH) as run:
        run.wait_for("Starting the services")
        children = run.descendants()
        assert run.interrupt() == 130
        assert "Traceback" not in run.stderr
    assert not still_running(children)
    assert not list(earmark.data_dir.glob("run/*.pid"))


def test_without_the_jars_up_says_why_and_uses_the_postgres_bus(earmark, tmp_path, database_url):
    (tmp_path / "cache").touch()
    without = earmark.having(
        XDG_CACHE_HOME=str(tmp_path / "cache"), EARMARK_DATABASE_URL=database_url
    )
    with without.up("--no-services") as up:
        assert re.search("Postgres bus.*cannot be written", up.stderr)
        assert earmark.generated["EARMARK_BUS"] == "postgres"
        assert "EARMARK_DATABASE_URL" not in earmark.generated
        assert len(psutil.Process(up.process.pid).children()) == 1, "only the janitor"

    with without.up("--no-services") as up:
        assert "Postgres bus" in up.stderr, "it tries Kafka again"


def test_a_chosen_postgres_bus_holds_on_every_start(earmark, database_url):
    chosen = earmark.having(EARMARK_BUS="postgres", EARMARK_DATABASE_URL=database_url)
    for _ in range(2):
        with chosen.up("--no-services"):
            assert earmark.generated.get("EARMARK_BUS") == "postgres"
            assert not (earmark.data_dir / "kafka").exists()


def test_services_started_one_by_one_give_the_same_transcript(earmark, kafka_jars):
    port = free_port(in_a_row=2)
    with earmark.start("up", "--no-services", "--port", port) as up, ExitStack() as services:
        up.wait_for("Press Ctrl-C")
        assert "earmark serve api" in earmark.run("list").stderr
        serving = [
            services.enter_context(earmark.start("serve", *arguments))
            for arguments in [
                ("api", "--port", port),
                ("ingest", "--port", port + 1),
                ("relay",),
                ("supervisor",),
                ("kickoff",),
                ("engine",),
            ]
        ]
        for service in serving:
            service.wait_for('"started"')

        assert words(earmark.output("transcribe", SAMPLE_PATH)) == words(SAMPLE_TEXT)

        for service in serving:
            service.process.terminate()
        assert [service.wait() for service in serving] == [0] * len(serving)


def test_migrate_follows_the_bus_of_up_and_says_when_that_has_stopped(earmark):
    with earmark.having(EARMARK_BUS="postgres").up("--no-services"):
        assert earmark.run("migrate").stderr == "The schema is up to date.\n"

    assert "Run `earmark up`, which migrates" in earmark.run("migrate").stderr
