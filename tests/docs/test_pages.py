import re

import pytest

from earmark_contracts.notifications import EntityChanged, WebhookBody
from tests.docs.pages import PAGES, ROOT, examples, prose


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_somewhere(page):
    for link in re.findall(r"\]\(([^):]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_links_to_each_page():
    readme, *others = PAGES

    assert [page.name for page in others if f"(docs/{page.name})" not in readme.read_text()] == []


def test_the_runbook_names_each_alert():
    alerts = re.findall(r"alert: Earmark(\w+)", (ROOT / "deploy/alerts.yml").read_text())
    runbook = (ROOT / "docs/operations.md").read_text()

    assert alerts
    assert [alert for alert in alerts if f"`{alert}`" not in runbook] == []


def test_the_webhook_and_the_frame_that_are_shown_fit_their_models():
    webhook, frame = examples("docs/events.md", "json")

    assert WebhookBody.model_validate_json(webhook).data.status == "completed"
    assert EntityChanged.model_validate_json(frame).data.action == "completed"
