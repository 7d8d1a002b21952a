import asyncio
from datetime import datetime, timedelta
from itertools import pairwise
from uuid import uuid4

from tests.operations.harness import as_operator, dead_letter_garbage, fail_for_credit
from tests.support.fixtures import both_buses
from tests.support.processes import Earmark
from tests.support.stack import MANY_CONNECTIONS
from tests.support.waiting import until

REPLAY = "dead-letters/replay"


@both_buses
async def test_a_job_refused_for_credit_completes_on_replay_and_a_second_replay_submits_nothing(
    stack, database_url, tmp_path
):
    earmark = Earmark(tmp_path / "operator", EARMARK_DATABASE_URL=database_url)
    id = await fail_for_credit(stack)
    assert (await stack.transcription(id))["error"]["code"] == "quota_exceeded"
    [letter] = (await as_operator(stack, "GET", "dead-letters"))["items"]
    assert (letter["topic"], letter["transcription_id"]) == ("kickoff-jobs", id)

    first = await asyncio.to_thread(earmark.run, "dlq", "replay", "--all")
    await stack.reaches(id, "completed")
    second = await asyncio.to_thread(earmark.run, "dlq", "replay", "--all")

    assert (first.returncode, first.stderr) == (0, "Replayed 1 dead letter (reopen 1).\n")
    assert (second.returncode, second.stdout) == (0, "")
    assert "nothing to replay" in second.stderr
    assert await stack.text(id) == "Hello from the stand-in."
    assert (len(stack.provider.submits), len(stack.provider.accepted)) == (2, 1)
    assert not earmark.data_dir.exists()


async def test_each_filter_narrows_a_list_and_a_replay_alike(stack, operator):
    transcription = await fail_for_credit(stack)
    garbage = await dead_letter_garbage(stack, b"garbage")
    newer, older = await operator.json("dlq", "list")
    credit = older["id"]
    filters = {
        ("--topic", "kickoff-jobs"): [credit],
        ("--error", "undecodable"): [garbage],
        ("--error", "quota"): [],
        ("--message", "0 CREDITS"): [credit],
        ("--message", "%"): [],
        ("--transcription", transcription): [credit],
        ("--since", newer["created_at"]): [garbage],
        ("--until", newer["created_at"]): [credit],
        ("--since", "1h"): [garbage, credit],
        ("--until", "1h"): [],
        ("--topic", "kickoff-jobs", "--error", "undecodable"): [],
    }

    for filter, expected in filters.items():
        listed = await operator.json("dlq", "list", *filter)
        preview = await operator.json("dlq", "replay", "--dry-run", *filter)
        assert [letter["id"] for letter in listed] == expected, filter
        assert [letter["id"] for letter in preview["items"]] == expected[::-1], filter

    assert await stack.column("SELECT DISTINCT state FROM dead_letters") == ["pending"]
    assert await stack.value("SELECT replay_at FROM transcriptions") is None
    causes = await operator.json("dlq", "causes")
    assert [(each["error"]["code"], each["count"]) for each in causes] == [
        ("quota_exceeded", 1),
        ("undecodable", 1),
    ]


async def test_a_discarded_letter_records_who_and_when_and_is_never_replayed(stack, operator):
    id = await fail_for_credit(stack)

    assert "stays failed" in await operator.text("dlq", "discard", "--error", "quota_exceeded")

    [letter] = await operator.json("dlq", "list", "--state", "discarded")
    assert letter["resolved_by"].partition("@")[0] == "olga"
    assert letter["resolved_at"] > letter["created_at"]
    assert "discarded by olga" in await operator.text("dlq", "show", letter["id"])
    assert "skip: already discarded by olga" in await operator.text("dlq", "replay", letter["id"])
    assert await operator.json("dlq", "list") == []
    assert await stack.value("SELECT replay_at FROM transcriptions") is None
    assert (await stack.transcription(id))["status"] == "failed"


async def test_a_mistaken_choice_is_refused_with_its_cause_and_changes_nothing(stack, operator):
    letter = await dead_letter_garbage(stack, b"garbage")
    mistakes = {
        ("replay",): "Give ids, a filter, or --all",
        ("discard",): "Give ids, a filter, or --all",
        ("replay", "--rate", "5"): "Nothing is chosen",
        ("discard", "--error", ""): "--error: ",
        ("replay", "--all", "--rate", "0"): "--rate: ",
        ("replay", "--since", "yesterday"): "an age such as",
        ("replay", "--since", "1h", "--until", "2h"): "--since is later than --until",
        ("discard", letter, uuid4()): "There is no dead letter",
        ("show", uuid4()): "There is no dead letter",
    }

    for arguments, cause in mistakes.items():
        result = await operator.run("dlq", *arguments)
        assert result.status and cause in result.err and result.err.count("\n") == 1, result

    token = stack.token(role="operator")
    for body in ({}, {"ids": []}, {"all": False}, {"since": "0001-01-01T00:00:00+10:00"}):
        refusal = await stack.call("POST", f"/v1/admin/{REPLAY}", json=body, token=token)
        assert refusal.status == 422, body
    assert await stack.column("SELECT state FROM dead_letters") == ["pending"]


async def test_a_replay_at_a_rate_spaces_the_messages_and_the_reopenings(stack):
    ids = [await fail_for_credit(stack) for _ in range(3)]

    replayed = await as_operator(stack, "POST", REPLAY, json={"all": True, "rate": 0.01})

    times = [datetime.fromisoformat(item["available_at"]) for item in replayed["items"]]
    assert [later - earlier for earlier, later in pairwise(times)] == [timedelta(seconds=100)] * 2
    await stack.reaches(ids[0], "completed")
    waiting = "SELECT available_at FROM outbox WHERE available_at = ANY($1) ORDER BY id"
    assert await stack.column(waiting, times[1:]) == times[1:]
    failed = "SELECT replay_at FROM transcriptions WHERE status = 'failed' ORDER BY id"
    assert await stack.column(failed) == times[1:]


async def test_racing_replays_send_each_original_once_with_a_fresh_budget(make_stack):
    stack = await make_stack(**MANY_CONNECTIONS)
    values = [b"\xff\x00 not text", b"", None]
    for value in values:
        await dead_letter_garbage(stack, value)
    await stack.stop("supervisor")
    await stack.database.fetch("DELETE FROM outbox")

    racing = [as_operator(stack, "POST", REPLAY, json={"all": True}) for _ in range(5)]

    assert sum(answer["count"] for answer in await asyncio.gather(*racing)) == 3
    sent = await stack.database.fetch("SELECT * FROM outbox ORDER BY id")
    assert [(row["key"], row["value"]) for row in sent] == [(b"key", value) for value in values]
    assert not any("earmark-tries" in row["headers"] for row in sent)


async def test_a_replay_says_so_and_pays_nothing_where_the_work_is_no_longer_wanted(stack):
    asked_again, deleted = await stack.upload(), await stack.upload()
    superseded = await fail_for_credit(stack, asked_again)
    await fail_for_credit(stack, deleted)
    await stack.reaches(await stack.request(asked_again), "completed")
    await stack.call("DELETE", f"/v1/recordings/{deleted['id']}")

    replayed = await as_operator(stack, "POST", REPLAY, json={"all": True})

    assert [(item["effect"], item["reason"]) for item in replayed["items"]] == [
        ("none", "its recording has a newer transcription"),
        ("none", "its recording is deleted"),
    ]
    await until(lambda: stack.value("SELECT bool_and(due_at IS NULL) FROM transcriptions"))
    assert (await stack.transcription(superseded))["status"] == "failed"
    assert len(stack.provider.submits) == 3


async def test_a_job_whose_audio_is_deleted_is_not_reopened(stack):
    recording = await stack.upload()
    id = await fail_for_credit(stack, recording)
    assert (await stack.call("DELETE", f"/v1/recordings/{recording['id']}/audio")).ok

    (item,) = (await as_operator(stack, "POST", REPLAY, json={"all": True}))["items"]

    assert (item["effect"], item["reason"]) == ("none", "its recording's audio is deleted")
    await until(lambda: stack.value("SELECT bool_and(due_at IS NULL) FROM transcriptions"))
    assert (await stack.transcription(id))["status"] == "failed"


async def test_a_hostile_value_is_shown_as_text_and_cut_short(stack, operator):
    id = await dead_letter_garbage(stack, b"\x1b[2J\xff[red]" + b"x" * 100_000, key=None)

    shown = await operator.text("dlq", "show", id)

    assert r"\x1b[2J\xff[red]xxx" in shown
    assert "(100,010 bytes in all)" in shown
    assert len(shown) < 3000


async def test_a_list_goes_on_past_one_page(stack, operator):
    await stack.database.fetch("""
        INSERT INTO dead_letters (id, topic, origin, error_code, error_message, tries)
        SELECT ('7' || substr(md5(n::text), 2))::uuid, 'kickoff-jobs', n, 'undecodable', '', 1
        FROM generate_series(1, 250) AS n""")

    listed = await operator.json("dlq", "list", "--limit", 230)

    assert len({letter["id"] for letter in listed}) == 230
    assert (await operator.json("dlq", "discard", "--all"))["count"] == 250
