"""An operator's day: finding a job, retrying it, keys, budgets, and the audit log of all that."""

from playwright.async_api import expect

from tests.api.console import scenes
from tests.api.console.test_in_a_browser import sign_in
from tests.support.fake_elevenlabs import refuse, transcript_of
from tests.support.waiting import until

HOSTILE = "<img src=x onerror=alert(1)>"


async def audit_log(stack, operator):
    page = await stack.json("GET", "/v1/admin/audit-log", token=operator.token)
    return [(each["user_id"], each["action"], each["outcome"]) for each in page["items"]]


async def test_an_operator_finds_a_job_by_short_id_user_or_file_name(stack, operator, owner):
    id = await scenes.completed(stack, "board-meeting.wav")
    await scenes.completed(stack, "other.wav", stack.token("user-2", "org-2"))

    for text in (id, id[-8:], "user-1", "BOARD-meet"):
        found = await stack.json(
            "GET", "/v1/admin/transcriptions", params={"q": text}, token=operator.token
        )
        assert [each["id"] for each in found["items"]] == [id], text
    listed = await operator.read("/transcriptions", q="board")
    assert "board-meeting.wav" in listed and "other.wav" not in listed
    assert "other.wav" not in await owner.read("/transcriptions", q="other")
    assert (await stack.call("GET", "/v1/admin/transcriptions")).status == 403


async def test_an_operators_search_of_transcripts_is_audited_without_its_phrase(stack, operator):
    stack.provider.transcript = transcript_of("The merger closes on Friday.")
    await scenes.completed(stack, "call.wav")

    assert "closes on Friday" in await operator.read("/mentions", q="merger")

    assert await audit_log(stack, operator) == [("olga", "search_transcripts", "ok")]
    assert "merger" not in await operator.read("/audit-log")
    assert (await stack.call("GET", "/v1/admin/audit-log")).status == 403


async def test_a_refused_action_is_audited_with_its_cause(stack, operator):
    id = await scenes.completed(stack)

    await stack.call("POST", f"/v1/transcriptions/{id}/cancel", token=operator.token)

    assert await audit_log(stack, operator) == [("olga", "cancel_transcription", "already_ended")]


async def test_a_job_is_retried_and_keys_and_budgets_are_managed(stack, operator, page):
    stack.provider.script.append(refuse(504, "timeout", "No answer."))
    id = await scenes.requested(stack)
    await until(lambda: stack.value("SELECT true FROM attempts WHERE state = 'unknown'"))
    await sign_in(page, operator.token)
    await page.add_init_script("window.confirm = () => true")

    await page.goto(f"/console/transcriptions/{id}")
    await page.get_by_role("button", name="Retry now").click()
    await stack.reaches(id, "completed")

    await page.goto("/console/api-keys")
    await page.get_by_label("Name").fill(HOSTILE)
    await page.get_by_role("button", name="Create key").click()
    key = await page.locator("#new-key code").inner_text()
    await expect(page.locator("td b")).to_have_text(HOSTILE)
    assert (await stack.call("GET", "/v1/recordings", token=key)).status == 200
    await page.get_by_role("button", name="Revoke").click()
    await expect(page.get_by_text("No API keys")).to_be_visible()

    await page.goto("/console/budgets")
    await page.get_by_label("Org").fill("org-1")
    await page.get_by_label("Hours per month").fill("12.5")
    await page.get_by_role("button", name="Set budget").click()
    await expect(page.get_by_text("12.5 h a month")).to_be_visible()
    await page.get_by_role("button", name="Remove").click()
    await expect(page.get_by_text("No budgets")).to_be_visible()

    await page.goto("/console/audit-log")
    await expect(page.locator("td b")).to_have_text(
        ["Delete budget", "Set budget", "Revoke API key", "Create API key", "Retry transcription"]
    )
    assert key not in await page.content()
