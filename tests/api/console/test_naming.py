from playwright.async_api import expect

from tests.api.console.test_in_a_browser import sign_in
from tests.api.console.visitors import Visitor
from tests.api.transcripts.test_speakers import TALK

NAME = '"><img src=x onerror=alert(1)> Ana'


async def test_speakers_are_named_on_the_page_which_also_says_when_the_audio_is_gone(stack, page):
    stack.provider.transcript = stack.provider.transcript | TALK
    id = await stack.request()
    recording_id = (await stack.reaches(id, "completed"))["recording_id"]
    await sign_in(page, stack.token())
    await page.goto(f"/console/transcriptions/{id}")

    await page.get_by_text("Name the speakers").click()
    await page.get_by_label("Speaker 0").fill(NAME)
    await page.get_by_role("button", name="Save").click()

    await expect(page.locator(".paragraph h3")).to_have_text([NAME, "Speaker 1", NAME])
    await expect(page.locator(".speaker b")).to_have_text([NAME, "Speaker 1"])
    await expect(page.get_by_label("Speaker 0")).to_have_value(NAME)
    other = Visitor(stack, "user-2")
    assert (await other.post(f"/transcriptions/{id}/speakers")).status == 403
    assert await stack.json("GET", f"/v1/transcriptions/{id}/speakers") == {"speaker_0": NAME}
    await page.get_by_text("Rename the speakers").click()

    await stack.call("DELETE", f"/v1/recordings/{recording_id}/audio")
    await page.reload()
    await expect(page.get_by_text("The audio was deleted")).to_be_visible()
    await expect(page.locator("#player")).to_be_hidden()
    await page.get_by_text("morning.").click()
