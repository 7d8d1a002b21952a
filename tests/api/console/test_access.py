"""These go through the console's own table of routes, so a new page is covered as it is added."""

import re
from uuid import uuid4

import pytest

from tests.api.console import scenes
from tests.api.console.visitors import Visitor, stranger
from tests.api.live_sessions import recorder
from tests.support.fake_elevenlabs import transcript_of
from tests.support.waiting import until

FOR_OPERATORS = ("/overview", "/dead-letters", "/receipts", "/budgets", "/audit-log")
MARK = "<script>private</script>"


@pytest.fixture
async def routes(stack, subscriber):
    """Each route's method and path, with the ids of user-1's work filled in."""
    stack.provider.transcript = transcript_of(f"Some {MARK} words.")
    subscription = await scenes.subscribed(stack, subscriber.url)
    id = await scenes.completed(stack, "<script>private.wav", external_id="private-7")
    delivery = await until(lambda: stack.value("SELECT delivery_id FROM webhook_tries"))
    await scenes.dead_lettered(stack, message=MARK)
    ids = {
        "live-sessions": (await recorder.start(stack)).id,
        "transcriptions": id,
        "api-keys": uuid4(),
        "recordings": (await stack.transcription(id))["recording_id"],
        "subscriptions": subscription["id"],
        "deliveries": delivery,
        "dead-letters": await stack.value("SELECT id FROM dead_letters"),
        "receipts": await scenes.rejected(stack, stack.provider.accepted[0]),
    }
    found = []
    for route in stack.services["api"].app.router.routes():
        match = re.fullmatch(r"/console(/(?!static|sign-in|{).+)", route.resource.canonical)
        if match and route.method != "HEAD":
            path = re.sub(r"([\w-]+)/{\w+}", lambda part: f"{part[1]}/{ids[part[1]]}", match[1])
            found.append((route.method, path))
    assert len(found) > 20
    return found


def query_for(path):
    return {"/mentions": {"q": "private"}}.get(path, {})


async def test_nobody_else_sees_or_changes_a_users_work(stack, routes):
    for method, path in routes:
        answer = await stranger(stack).send(method, path)
        assert answer.headers["Location"].startswith("/console/sign-in"), path

    colleague, namesake = Visitor(stack, "user-2"), Visitor(stack, "user-1", "org-2")
    for other in (colleague, namesake, Visitor(stack, "gateway", role="service")):
        for method, path in routes:
            send = other.get if method == "GET" else other.post
            answer = await send(path, **query_for(path))
            if path.startswith(FOR_OPERATORS):
                assert answer.status == 403, path
            elif path.startswith("/api-keys"):
                assert (answer.status == 403) is (other in (colleague, namesake)), path
            elif re.search(r"[\da-f-]{36}", path):
                assert answer.status == (404 if method == "GET" or other is namesake else 403), path
            assert not re.search("private|broke|/hook", answer.source), path
        known = await stack.column("SELECT id FROM recordings UNION SELECT id FROM transcriptions")
        for q in ("private", "private-7", "user-1", *map(str, known)):
            assert "No recording has" in await other.read("/transcriptions", q=q)
        for status in ("completed", "failed"):
            assert ".wav" not in await other.read("/transcriptions", status=status)
        for status in ("pending", "failed"):
            assert "/hook" not in await other.read("/deliveries", status=status)


async def test_every_page_has_the_policy_and_keeps_text_as_text(routes, owner, operator):
    for visitor in (owner, operator):
        for path in (path for method, path in routes if method == "GET"):
            answer = await visitor.get(path, **query_for(path))
            is_barred = visitor is owner and path.startswith((*FOR_OPERATORS, "/api-keys"))
            if path.endswith("/socket"):
                assert answer.status == (400 if visitor is owner else 404)
                continue
            assert answer.status == (403 if is_barred else 307 if "audio" in path else 200), path
            policy = answer.headers["Content-Security-Policy"]
            assert "default-src 'none'; script-src 'self'; style-src 'self'" in policy
            assert "frame-ancestors 'none'" in policy
            assert answer.headers["Cache-Control"] == "no-store"
            if "download" in path:
                assert answer.headers["Content-Disposition"].startswith("attachment;")
                continue
            assert not re.search(r"<script>|<style| style=| on\w+=|hush", answer.source), path
            assert not re.search(r'(src|href|action)="(?!/[a-z]|#)', answer.source), path


async def test_a_post_needs_the_sessions_csrf_token_and_this_origin(stack, routes, operator, owner):
    elsewhere = ({"Origin": "http://127.0.0.1:1"}, {"Sec-Fetch-Site": "same-site"})
    for path in (path for method, path in routes if method == "POST"):
        for csrf in ("", "é", await owner.csrf()):
            assert (await operator.post(path, csrf=csrf, all="true")).status == 403, path
        for headers in elsewhere:
            assert (await operator.post(path, headers, all="true")).status == 403, path
    for headers in elsewhere:
        answer = await stranger(stack).send(
            "POST", "/sign-in", headers, data={"token": owner.token}
        )
        assert answer.status == 403
    assert await stack.column("SELECT state FROM dead_letters") == ["pending"]


async def test_every_action_is_audited(stack, routes, operator):
    for path in (path for method, path in routes if method == "POST"):
        await stack.database.fetch("DELETE FROM audit_log")
        await operator.post(path)
        entries = await stack.database.fetch("SELECT user_id, via, outcome FROM audit_log")
        assert [(user, via, bool(outcome)) for user, via, outcome in entries] == [
            ("olga", "console", True)
        ], path
