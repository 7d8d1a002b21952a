"""The ways in for someone who has only the API's address."""

from playwright.async_api import expect

from tests.api.console import scenes


async def test_the_bare_address_leads_to_the_console_and_on_to_the_reference(page):
    await page.goto("/")
    await expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    await page.get_by_role("link", name="API reference").click()
    await expect(page.get_by_role("heading", name="Earmark")).to_contain_text("OAS 3.1")


async def test_the_reference_sends_a_request_and_loads_nothing_from_elsewhere(stack, page):
    await scenes.recorded(stack, "minutes.wav")
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    await page.goto("/docs")

    await page.get_by_role("button", name="Authorize").click()
    await page.locator(".modal-ux input").fill(stack.token())
    await page.get_by_role("button", name="Apply credentials").click()
    await page.locator(".modal-ux .btn-done").click()
    operation = page.locator("#operations-Recordings-list_recordings")
    await operation.locator(".opblock-summary-control").click()
    await operation.get_by_role("button", name="Execute").click()

    await expect(operation.locator(".live-responses-table")).to_contain_text("minutes.wav")
    assert all(url.startswith((f"{stack.url()}/", "data:")) for url in asked)
