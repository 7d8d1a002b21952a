"""What a check has to say."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from earmark.terminal import local_time, print_table
from earmark_core.runtime.logs import without_url_secrets

PATIENCE_SECONDS = 10
Outcome = Literal["ok", "skipped", "warning", "failed"]


class Finding(BaseModel):
    check: str
    outcome: Outcome
    detail: str
    cure: str | None = None
    """The remedy."""
    since: datetime | None = None
    affects: str | None = None


def ok(check: str, detail: str) -> Finding:
    return _finding(check, "ok", detail, None)


def skipped(check: str, detail: str) -> Finding:
    return _finding(check, "skipped", detail, None)


def warning(check: str, detail: str, cure: str) -> Finding:
    return _finding(check, "warning", detail, cure)


def failed(check: str, detail: str, cure: str) -> Finding:
    return _finding(check, "failed", detail, cure)


def have_failed(findings: Iterable[Finding]) -> bool:
    return any(finding.outcome == "failed" for finding in findings)


def print_findings(findings: Iterable[Finding]) -> None:
    rows: list[list[str]] = []
    for finding in findings:
        outcome = finding.outcome.upper() if finding.outcome == "failed" else finding.outcome
        rows.append([outcome, finding.check, finding.detail])
        if finding.affects:
            since = f"Since {local_time(finding.since)}. " if finding.since else ""
            rows.append(["", "", f"{since}It affects {finding.affects}."])
        if finding.cure:
            rows.append(["", "", finding.cure])
    print_table(["", "", ""], rows)


def _finding(check: str, outcome: Outcome, detail: str, cure: str | None) -> Finding:
    return Finding(check=check, outcome=outcome, detail=without_url_secrets(detail), cure=cure)
