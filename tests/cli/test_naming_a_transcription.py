"""`export`, `retry` and `delete`, and the short ids that every command takes."""

import asyncio
import json
import os
import pty
import subprocess
from uuid import UUID

import pytest

from tests.support.processes import EARMARK, Earmark


@pytest.fixture
def earmark(stack, tmp_path):
    return Earmark(tmp_path / "own", EARMARK_URL=stack.url(), EARMARK_TOKEN=stack.token())


@pytest.fixture
def run(earmark):
    return lambda *arguments: asyncio.to_thread(earmark.run, *arguments)


@pytest.fixture
async def id(stack):
    await stack.reaches(id := await stack.request(), "completed")
    return id


async def test_export_takes_the_id_as_the_console_shows_it(stack, run, id, tmp_path):
    text = (await stack.json("GET", f"/v1/transcriptions/{id}/transcript"))["text"]

    assert (await run("export", f"…{id[-8:]}")).stdout.strip() == text
    assert (await run("export", id, "-o", tmp_path / "talk.vtt")).returncode == 0
    assert (tmp_path / "talk.vtt").read_text().startswith("WEBVTT")
    assert len(stack.provider.submits) == 1


async def test_retry_says_when_there_is_nothing_to_retry(run, id):
    refused = await run("retry", id[-8:].upper())

    assert (refused.returncode, refused.stdout) == (1, "")
    assert "completed" in refused.stderr


async def test_delete_takes_the_audio_or_everything(stack, run, id):
    recording_id = (await stack.json("GET", f"/v1/transcriptions/{id}"))["recording_id"]
    path = f"/v1/recordings/{recording_id}"

    assert (await run("delete", recording_id, "--audio-only")).returncode == 0
    assert (await stack.json("GET", path))["audio_url"] is None
    assert (await run("delete", id[-8:])).stdout == f"Recording {recording_id} is deleted.\n"
    assert (await stack.call("GET", path)).status == 404


async def test_delete_asks_at_a_terminal(stack, earmark, id):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"\n")
    options = {"stdin": terminal, "env": earmark.environment, "capture_output": True}

    declined = await asyncio.to_thread(subprocess.run, [*EARMARK, "delete", id], **options)

    os.close(keyboard), os.close(terminal)
    assert declined.stderr.endswith(b"Nothing was deleted.\n")
    assert (await stack.call("GET", f"/v1/transcriptions/{id}")).status == 200


async def test_an_ambiguous_id_lists_its_matches_and_nothing_is_done(stack, run, id):
    twin = UUID(int=UUID(id).int + 2**64)
    await stack.value(
        "INSERT INTO transcriptions SELECT (jsonb_populate_record(it, jsonb_build_object("
        "'id', $2::uuid, 'status', 'cancelled'))).* FROM transcriptions AS it WHERE id = $1"
        " RETURNING id",
        *(UUID(id), twin),
    )

    refused = await run("delete", id[-8:])

    assert refused.returncode == 1
    assert {line.split()[0] for line in refused.stderr.splitlines()[:-1]} == {id, str(twin)}
    assert (await stack.call("GET", f"/v1/transcriptions/{id}")).status == 200


async def test_only_an_operator_finds_anothers(stack, earmark, id):
    def show(*arguments, **who):
        return asyncio.to_thread(earmark.having(EARMARK_TOKEN=stack.token(**who)).run, *arguments)

    operator = {"user": "olga", "org": "other", "role": "operator"}

    assert "No transcription's id ends in" in (await show("show", id[-8:], user="eve")).stderr
    assert json.loads((await show("show", id[-8:], "--json", **operator)).stdout)["id"] == id
    receipts = await show("receipts", "list", "--transcription", id[-8:], "--json", **operator)
    assert {each["transcription_id"] for each in json.loads(receipts.stdout)} == {id}


def test_what_is_no_id_is_a_wrong_argument(tmp_path):
    refused = Earmark(tmp_path).run("export", "abc")

    assert refused.returncode == 2
    assert "last 4 to 12 characters" in refused.stderr
