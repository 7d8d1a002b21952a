"""The Record page and the manual's browser example, with Chromium's fake microphone."""

import io
import re
import uuid

import pytest
from playwright.async_api import expect

from earmark_contracts.live import Segment
from earmark_core.media import decode_pcm
from earmark_core.records import live_captions
from tests.api.console.visitors import Visitor
from tests.api.live_sessions.recorder import Recorder, start
from tests.docs.pages import examples
from tests.support.waiting import until
from tests.support.wire import Wire

CAPTION = "Good morning <img src=x onerror=alert(1)>"
# Keeps a copy of all that the browser records, to compare with what Earmark stores.
WITNESS = """
window.heard = [];
const start = MediaRecorder.prototype.start;
MediaRecorder.prototype.start = function (ms) {
  this.addEventListener("dataavailable", ({ data }) => heard.push(data));
  start.call(this, ms);
};
"""
HEARD = "async () => [...new Uint8Array(await new Blob(heard).arrayBuffer())]"


@pytest.fixture
async def wire(stack):
    async with Wire(stack.services["api"].port).running() as wire:
        yield wire


async def take_over_captions(stack):
    """Gives a function that says a caption, in place of the transcriber."""
    lease = uuid.uuid4()
    query = "UPDATE live_sessions SET captions_lease = $1, captions_due_at = NULL RETURNING id"
    id = await until(lambda: stack.value(query, lease))

    async def caption(text):
        index = await stack.value("SELECT segments FROM live_sessions")
        segment = Segment(index=index, final=True, start=index, end=index + 1, text=text)
        assert await live_captions.store_segment(stack.database, id, lease, segment)

    return Recorder(stack, str(id)), caption


async def stores_more(stack):
    before = await stack.value("SELECT next_sequence FROM live_sessions")
    await until(lambda: stack.value("SELECT next_sequence > $1 FROM live_sessions", before + 1))


async def records_more(page):
    before = await page.evaluate("heard.length")
    await until(lambda: page.evaluate(f"heard.length > {before + 2}"))


async def test_the_page_records_through_a_cut_connection(stack, page, wire):
    await page.add_init_script(WITNESS)
    await page.goto(f"{wire.url}/console/sign-in#token={stack.token()}")
    await page.get_by_role("link", name="Record", exact=True).click()
    await page.get_by_label("Name").fill("Stand-up")
    await page.get_by_role("button", name="Start recording").click()
    live, caption = await take_over_captions(stack)
    await caption(CAPTION)
    await expect(page.locator("#captions span")).to_contain_text([CAPTION])
    await until(lambda: page.evaluate("document.getElementById('level').value > 0"))
    await stores_more(stack)

    wire.cut()
    await expect(page.locator("#state")).to_contain_text("Reconnecting")
    await caption("and welcome.")
    await records_more(page)
    wire.restore()
    await expect(page.locator("#state")).to_have_text("Recording")
    await stores_more(stack)

    wire.cut()
    await records_more(page)
    await page.get_by_role("button", name="Stop").click()
    wire.restore()
    await expect(page.locator("#state")).to_have_text("Saved")

    said = [segment["text"] for segment in (await live.get("/segments"))["items"]]
    await expect(page.locator("#captions span")).to_have_text(said)
    assert (file := await live.recorded()) == bytes(await page.evaluate(HEARD))
    assert any(b"".join(decode_pcm(io.BytesIO(file), 8000)))
    await page.get_by_role("link", name="Open the transcript").click()
    await expect(page.get_by_role("heading", level=1)).to_have_text("Stand-up")
    await expect(page.locator("#heading .badge")).to_have_text("Completed")


async def test_the_manuals_example_records_through_a_cut_connection(stack, page, wire):
    (example,) = examples("docs/live.md", "js")
    await page.add_init_script(WITNESS)
    await page.goto(f"{wire.url}/healthz")
    await page.add_script_tag(content=f"{example}; window.said = []")
    begin = "async (token) => { finish = await record(origin, token, (it) => said.push(it.text)) }"
    await page.evaluate(begin, stack.token())
    live, caption = await take_over_captions(stack)
    await stores_more(stack)

    wire.cut()
    await caption(CAPTION)
    await records_more(page)
    wire.restore()
    await until(lambda: page.evaluate("(text) => said.includes(text)", CAPTION))
    session = await page.evaluate("finish()")

    assert session["status"] == "ended"
    assert await live.recorded() == bytes(await page.evaluate(HEARD))


async def test_a_refused_recording_says_why(stack, page):
    await page.goto(f"/console/sign-in#token={stack.token()}")
    await page.get_by_role("link", name="Record", exact=True).click()
    await page.get_by_label("Language").fill("English")
    await page.get_by_role("button", name="Start recording").click()

    await expect(page.get_by_role("alert")).to_have_text(re.compile("language: Give a code"))
    await expect(page.get_by_role("button", name="Start recording")).to_be_enabled()


async def test_another_site_cannot_attach_with_the_cookie(stack):
    live = await start(stack)

    answer = await Visitor(stack).send(
        "GET", f"/live-sessions/{live.id}/socket", {"Origin": "http://127.0.0.1:1"}
    )

    assert answer.status == 403
