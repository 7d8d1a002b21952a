import re

from playwright.async_api import expect

from tests.api.console import scenes
from tests.support.fake_elevenlabs import hold, transcript_of
from tests.support.stack import silent_wav

FILENAME = "<script>alert(1)<script> & <img src=x onerror=alert(2)>.wav"
SPEECH = "Good morning <script>alert(3)</script> and welcome to the show."


def wav(name):
    return {"name": name, "mimeType": "audio/wav", "buffer": silent_wav(6)}


async def sign_in(page, token):
    await page.goto(f"/console/sign-in#token={token}")
    await expect(page.get_by_role("heading", name="Transcriptions", exact=True)).to_be_visible()
    await page.wait_for_load_state()


async def test_an_upload_completes_before_ones_eyes_and_a_click_on_a_word_seeks(stack, page):
    stack.provider.transcript = transcript_of(SPEECH)
    stack.provider.script.append(hold)
    await sign_in(page, stack.token())
    assert "token" not in page.url
    assert await page.evaluate("document.cookie") == ""
    await expect(page.get_by_text("No transcriptions yet")).to_be_visible()

    await page.set_input_files("input[type=file]", wav(FILENAME))
    await expect(page.get_by_role("heading", level=1)).to_have_text(FILENAME)
    await expect(page.get_by_role("heading", name="Being transcribed")).to_be_visible()
    await stack.provider.deliver((await stack.job()).webhook())
    await expect(page.locator("#heading .badge")).to_have_text("Completed")
    await expect(page.locator(".paragraph p")).to_have_text(SPEECH)

    await page.get_by_text("welcome", exact=True).click()
    await expect(page.locator(".spoken")).to_have_text("welcome")
    await expect(page.locator("audio")).to_have_js_property("currentTime", 2)
    await page.keyboard.press("k")
    await expect(page.locator("audio")).to_have_js_property("paused", False)
    await expect(page.locator(".spoken", has_text="welcome")).to_have_count(0)

    await page.keyboard.press("Escape")
    await page.get_by_role("link", name="Transcriptions").click()
    await expect(page.get_by_role("link", name=FILENAME)).to_be_visible()
    await page.wait_for_load_state()
    await page.keyboard.press("/")
    await page.keyboard.type("the show\n")
    await page.locator(".mentions mark").click()
    await expect(page.locator(".spoken")).to_have_text("the")


async def test_an_operator_replays_a_dead_letter_and_watches_the_list_change(stack, page):
    await scenes.dead_lettered(stack, "broke.wav", "No <script>alert(4)</script> credit.")
    await sign_in(page, stack.token("olga", "operations", "operator"))

    await page.get_by_role("link", name="Dead letters").click()
    await expect(page.get_by_text("No <script>alert(4)</script> credit.")).to_be_visible()
    await page.get_by_role("link", name="Review and replay").click()
    await expect(page.get_by_text("Its transcription runs again")).to_be_visible()
    await page.get_by_role("button", name="Replay 1").click()
    await expect(page.get_by_text("Replayed 1 dead letter, to reopen 1")).to_be_visible()
    await expect(page.get_by_text("No dead letters")).to_be_visible()

    await page.get_by_role("link", name="Transcriptions").click()
    await expect(page.get_by_role("row", name="broke.wav")).to_contain_text("Completed")
    await page.wait_for_load_state()
    notes = {"name": "notes.txt", "mimeType": "text/plain", "buffer": b"No audio is in here."}
    await page.set_input_files("input[type=file]", [notes, wav("second.wav")])
    await expect(page.locator("#uploads .error")).to_have_text(re.compile(r"notes\.txt \w+ \w+"))
    await expect(page.get_by_role("row", name="second.wav")).to_contain_text("Completed")

    await page.set_viewport_size({"width": 360, "height": 700})
    for path in ("overview", "transcriptions", "receipts"):
        await page.goto(f"/console/{path}")
        assert await page.evaluate("document.documentElement.scrollWidth") <= 360, path
