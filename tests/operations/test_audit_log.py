"""What the API and the commands leave in the audit log."""

import pytest

from earmark.operating.direct import DirectAdmin
from earmark_api.http.audit import prune_audit_log
from earmark_contracts.api.admin_dead_letters import DiscardRequest, ReplayRequest


@pytest.fixture
async def stack(make_stack):
    return await make_stack(["api"])


@pytest.fixture
def olga(stack):
    return stack.token("olga", "operations", "operator")


async def entries(stack, olga, *fields):
    items = (await stack.json("GET", "/v1/admin/audit-log", token=olga))["items"]
    return [tuple(each[field] for field in fields) for each in reversed(items)]


async def test_an_operators_changes_are_recorded_and_ordinary_work_is_not(stack, olga):
    id = await stack.request()
    budget = "/v1/admin/orgs/acme/budget"
    await stack.call("PUT", budget, json={"hours_per_month": 5}, token=olga)
    await stack.call("GET", budget, token=olga)
    await stack.call("POST", f"/v1/transcriptions/{id}/retry", token=olga)
    await stack.call("POST", f"/v1/transcriptions/{id}/cancel")

    assert await entries(stack, olga, "user_id", "via", "action", "details", "outcome") == [
        ("olga", "api", "set_budget", {"org": "acme", "hours_per_month": 5}, "ok"),
        ("olga", "api", "retry_transcription", {"id": id}, "nothing_to_retry"),
    ]
    assert (await stack.call("GET", "/v1/admin/audit-log")).status == 403


async def test_a_key_is_recorded_once_under_its_maker_and_without_its_secret(stack, olga):
    request = {
        "json": {"name": "app", "user_id": "ada"},
        "token": stack.token("backend", role="service"),
        "headers": {"Idempotency-Key": "once"},
    }
    key = await stack.json("POST", "/v1/api-keys", **request)
    await stack.call("POST", "/v1/api-keys", **request)

    assert await entries(stack, olga, "user_id", "details") == [
        ("backend", {"id": key["id"], "name": "app", "user_id": "ada"})
    ]


async def test_a_command_on_the_database_is_recorded_and_old_entries_are_pruned(stack, olga):
    admin = DirectAdmin(stack.database)
    await admin.replay(ReplayRequest(all=True))
    await stack.database.fetch("UPDATE audit_log SET created_at = now() - interval '401 days'")
    await admin.replay(ReplayRequest(all=True, dry_run=True))
    await admin.discard(DiscardRequest(all=True))

    await prune_audit_log(stack.database)

    assert await entries(stack, olga, "via", "action") == [("command", "discard_dead_letters")]
