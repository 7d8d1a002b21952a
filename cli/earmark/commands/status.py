"""`earmark status`"""

import asyncio

import typer

from earmark.commands.parameters import AsJson
from earmark.doctor.findings import Finding, have_failed, print_findings
from earmark.doctor.health import read_health
from earmark.operating.showing import age_text, cause_text, counted, print_facts
from earmark.terminal import local_time, print_json, print_table
from earmark_contracts.api.admin_status import ProviderStatus, SystemStatus
from earmark_core.settings import load_settings


def command(as_json: AsJson = False) -> None:
    """Show the backlog and the health of each part. It exits with 1 where work is held up."""
    status, findings = asyncio.run(read_health(load_settings()))
    if as_json:
        figures = status.model_dump(mode="json") if status else {}
        checks = [finding.model_dump(mode="json") for finding in findings]
        print_json({"healthy": not have_failed(findings), "checks": checks} | figures)
    else:
        _print_status(status, findings)
    raise typer.Exit(int(have_failed(findings)))


def _print_status(status: SystemStatus | None, findings: list[Finding]) -> None:
    if status:
        print_facts(_figures(status))
        if status.providers:
            print()
            headings = ["PROVIDER", "STATE", "ACTIVE", "WAITING", "LATEST ERROR"]
            print_table(headings, map(_provider_row, status.providers))
        if failures := status.last_day.failures:
            print()
            print_table(["FAILED", "CAUSE"], ([it.count, cause_text(it.error)] for it in failures))
        print()
    print_findings(findings)


def _figures(status: SystemStatus) -> dict[str, object]:
    backlog, day = status.backlog, status.last_day
    age = backlog.oldest_seconds
    oldest = "" if age is None else f"; the oldest is {age_text(age)} old"
    due = (f"{it.name} {it.count:,} ({age_text(it.oldest_seconds)})" for it in status.queues)
    return {
        "Backlog": f"{backlog.queued:,} queued, {backlog.processing:,} processing{oldest}",
        "Last 24 h": f"{day.completed:,} completed, {day.failed:,} failed, "
        f"{day.cancelled:,} cancelled",
        "Unconfirmed": f"{counted(day.unconfirmed_attempts, 'attempt')} in 24 h may be billed with "
        "no result"
        if day.unconfirmed_attempts
        else None,
        "Dead letters": f"{status.dead_letters:,} pending",
        "Due now": ", ".join(due) or None,
    }


def _provider_row(it: ProviderStatus) -> list[object]:
    error = it.error and it.error_at and f"{local_time(it.error_at)} {cause_text(it.error)}"
    return [it.name, it.state, f"{it.active} of {it.concurrency}", it.waiting, error]
