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


def test_the_map_of_the_code_has_each_folder_and_no_other():
    table = (ROOT / "docs/architecture.md").read_text().partition("| package | folder |")[2]
    mapped = set()
    for named, folders in re.findall(r"^\|(.*?)\|(.*?)\|", table.partition("\n\n")[0], re.M)[1:]:
        if named.strip():
            package = ROOT / named.strip(" `")
        mapped |= {package / folder for folder in re.findall(r"`(\w+)/`", folders)}
    packages = ("c*/earmark*", "services/*/earmark*")

    assert mapped == {it.parent for each in packages for it in ROOT.glob(f"{each}/*/__init__.py")}


def test_the_runbook_names_each_alert():
    alerts = re.findall(r"alert: Earmark(\w+)", (ROOT / "deploy/alerts.yml").read_text())
    runbook = (ROOT / "docs/operations.md").read_text()

    assert alerts
    assert [alert for alert in alerts if f"`{alert}`" not in runbook] == []


def test_the_webhook_and_the_frame_that_are_shown_fit_their_models():
    webhook, frame = examples("docs/events.md", "json")

    assert WebhookBody.model_validate_json(webhook).data.status == "completed"
    assert EntityChanged.model_validate_json(frame).data.action == "completed"
