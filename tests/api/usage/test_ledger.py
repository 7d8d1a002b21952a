"""What the ledger counts, through the whole pipeline."""

import asyncio
import os
import sys
from datetime import UTC, datetime

import pytest

from earmark_api.usage.ledger import roll_up
from earmark_core.postgres.migrations import migration_files
from tests.support.fake_elevenlabs import refuse, take_and
from tests.support.stack import silent_wav
from tests.support.waiting import until

# A second costs 1.
PRICES = "elevenlabs:3600"
ENTRIES = """
INSERT INTO usage_entries (org_id, user_id, day, provider, audio_seconds, attempts)
VALUES ('acme', 'alice', '2026-01-31', 'elevenlabs', 1, 1),
       ('acme', 'bob', '2026-01-31', 'local', 2, 1),
       ('acme', 'alice', '2026-02-01', 'elevenlabs', 4, 1),
       ('other', 'bob', '2026-02-01', 'local', 8, 1)
"""


async def figures(stack):
    items = (await stack.json("GET", "/v1/usage"))["items"]
    names = "audio_seconds", "attempts", "unconfirmed_attempts", "cost"
    return [tuple(item[name] for name in names) for item in items]


async def test_each_attempt_that_may_be_billed_counts_and_outlives_erasure(make_stack, provider):
    stack = await make_stack(prices=PRICES)
    provider.script += [refuse(429), take_and(refuse(504))]
    recording = await stack.upload(silent_wav(2))
    id = await stack.request(recording)
    await stack.attempts_become(id, "unknown")
    assert await figures(stack) == [(2, 1, 1, 2)]

    await stack.json("POST", f"/v1/transcriptions/{id}/retry")
    await stack.reaches(id, "completed")
    await stack.call("DELETE", f"/v1/recordings/{recording['id']}")

    assert await figures(stack) == [(4, 2, 1, 4)]
    await roll_up(stack.database, stack.settings.prices)
    assert await figures(stack) == [(4, 2, 1, 4)]
    (item,) = (await stack.json("GET", "/v1/usage"))["items"]
    assert item["day"] <= str(datetime.now(UTC).date())

    (migration,) = (file.read_text() for file in migration_files() if file.stem.endswith("_usage"))
    await stack.database.fetch("DELETE FROM usage_days")
    await stack.database.fetch(migration[migration.rindex("INSERT INTO usage_entries") :])
    assert await figures(stack) == [(4, 2, 1, 4)], "The backfill counts otherwise than the trigger."


@pytest.mark.parametrize(
    ("state", "fault", "counted"), [("succeeded", None, [(1, 1, 0, 0)]), ("failed", "refused", [])]
)
async def test_an_unknown_outcome_that_becomes_known_is_corrected(
    stack, provider, state, fault, counted
):
    provider.script.append(take_and(refuse(504)))
    await stack.attempts_become(await stack.request(audio=silent_wav(1)), "unknown")
    await stack.stop("supervisor")

    await stack.database.fetch("UPDATE attempts SET state = $1, fault = $2", state, fault)

    assert await figures(stack) == counted


async def test_a_replacement_is_paid_for_once(make_stack, provider):
    stack = await make_stack()
    recording = await stack.upload(silent_wav(1))
    first = await stack.request(recording)
    await stack.reaches(first, "completed")

    racing = (stack.request(recording, replace=True, diarize=True) for _ in range(5))
    (second,) = set(await asyncio.gather(*racing))

    await stack.reaches(second, "completed")
    assert await stack.text(first)
    assert (len(provider.accepted), await figures(stack)) == (2, [(2, 2, 0, 0)])


@pytest.mark.parametrize("is_rolled_up", [False, True])
async def test_usage_is_grouped_bounded_and_paged(api, is_rolled_up):
    await api.database.fetch(ENTRIES)
    if is_rolled_up:
        await roll_up(api.database, {})

    async def seconds(query, key):
        found, cursor = {}, ""
        while cursor is not None:
            page = await api.user(role="service").get(f"/v1/usage?limit=1&{query}{cursor}")
            found |= {item[key]: item["audio_seconds"] for item in page["items"]}
            cursor = page["next_cursor"] and f"&cursor={page['next_cursor']}"
        return found

    org = "scope=org&since=2026-01-01&until=2026-02-01"
    assert await seconds(org, "day") == {"2026-01-31": 3, "2026-02-01": 4}
    assert await seconds(f"{org}&group_by=user", "user_id") == {"alice": 5, "bob": 2}
    assert await seconds(f"{org}&group_by=provider", "provider") == {"elevenlabs": 5, "local": 2}
    assert await seconds("until=2026-01-31T23:00:00Z", "day") == {"2026-01-31": 1}


async def test_a_new_price_leaves_past_costs_and_fills_in_those_that_had_none(make_api):
    api = await make_api(prices="elevenlabs:7200,local:3600")
    await api.database.fetch(ENTRIES)
    await roll_up(api.database, {"elevenlabs": 3600})

    query = "scope=org&since=2026-01-01&until=2026-02-01&group_by=provider"
    page = await api.user(role="service").get(f"/v1/usage?{query}")

    assert [item["cost"] for item in page["items"]] == [5, 2]


@pytest.mark.parametrize(
    "query",
    ["since=soon", "since=2026-02-02&until=2026-02-01", "group_by=org", "cursor=ff", "cursor=00"],
)
async def test_a_mistake_in_the_query_is_named(alice, query):
    assert (await alice.get(f"/v1/usage?{query}")).is_problem(422, "invalid_request")


async def test_the_api_adds_entries_up_by_itself_and_the_command_prints_them(api, tmp_path):
    await api.database.fetch(ENTRIES)
    token = api.user(role="service").token
    command = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "earmark", "usage", "--scope", "org", "--group-by", "user"),
        *("--since", "2026-01-01", "--until", "2026-02-01"),
        env={"PATH": os.environ["PATH"], "EARMARK_URL": api.url, "EARMARK_TOKEN": token},
        cwd=tmp_path,
        stdout=asyncio.subprocess.PIPE,
    )

    lines = [line.split()[:3] for line in (await command.communicate())[0].decode().splitlines()]

    assert lines[1:] == [
        ["alice", "0:00:05", "2"],
        ["bob", "0:00:02", "1"],
        ["total", "0:00:07", "3"],
    ]
    await until(lambda: api.value("SELECT count(*) = 0 FROM usage_entries"))
