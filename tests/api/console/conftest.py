import shutil

import pytest
from playwright.async_api import async_playwright, expect

from tests.api.console.visitors import Visitor
from tests.support.skipping import skip_loudly

# Chromium is to talk to the pages under test, and to nothing of its own.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# One that beeps, and that a page may use without asking.
MICROPHONE = ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"]


@pytest.fixture
async def stack(make_stack):
    return await make_stack(allowed_networks=["127.0.0.1/32"], webhook_retry_schedule=[3600])


@pytest.fixture
def owner(stack):
    return Visitor(stack)


@pytest.fixture
def operator(stack):
    return Visitor(stack, "olga", "operations", "operator")


@pytest.fixture
def subscriber(endpoint):
    endpoint.status, endpoint.text = 503, "<script>closed</script>"
    endpoint.url += "?key=hush"
    return endpoint


@pytest.fixture
def chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if not found:
        skip_loudly("THE CONSOLE WAS NOT TESTED IN A BROWSER: put chromium on PATH.")
    return found


@pytest.fixture
async def page(chromium, stack):
    """A tab. A script's error, a breach of the security policy or an alert fails the test."""
    expect.set_options(timeout=30_000)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=chromium, args=QUIET + MICROPHONE
        )
        page = await browser.new_page(base_url=stack.url())
        faults = []
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        yield page
        await browser.close()
    assert not faults
