"""What one job asks of Postgres when it shares no batch, so that the cost cannot creep up."""

import sys
from collections import defaultdict
from contextvars import ContextVar

import pytest

from earmark_core.postgres.queries import Queries
from earmark_core.postgres.sessions import Session
from earmark_core.postgres.signals import Signaller
from earmark_core.settings import Settings
from tests.support.fixtures import on_kafka
from tests.support.waiting import until

# Round trips, among which are each BEGIN, and each COMMIT with its signals; and commits.
BUDGETS = {
    "ingest": (2, 2),
    "relay": (12, 4),
    "supervisor": (16, 7),
    "kickoff": (3, 3),
    "notifier": (9, 3),
    "api": (6, 2),
}
# Modules and queries that run by the clock. A session that has one is left out whole.
PERIODIC = (
    "earmark_api.http.rate_limits.",
    "earmark_api.uploads.",
    "earmark_api.usage.ledger.",
    "earmark_api.recordings.retention.",
    "earmark_core.postgres.watchdog.",
    "earmark_core.records.hearing.beat",
    "earmark_kickoff.submitting.renew",
    "earmark_notifier.dispatching.lease",
    "earmark_notifier.housekeeping.",
    "earmark_supervisor.scheduling.admission.stale_lanes",
    "earmark_supervisor.scheduling.sweep.",
    "earmark_supervisor.store.retention.",
)
# Its answer is kept for some seconds, whatever the number of jobs.
CACHED = "earmark_core.records.providers.registered"
SETTLED = """
SELECT NOT EXISTS (SELECT FROM outbox) AND NOT EXISTS (SELECT FROM events WHERE position IS NULL)
   AND NOT EXISTS (SELECT FROM transcriptions WHERE status <> 'completed')
   AND NOT EXISTS (SELECT FROM attempts WHERE accepted_at IS NULL)
   AND NOT EXISTS (SELECT FROM analyses WHERE body IS NULL)
"""
service = ContextVar("service", default=None)


@pytest.fixture
def sessions(monkeypatch):
    """The statements of each service's sessions, each with whether it commits."""
    seen = defaultdict(list)
    send, flush = Session._send, Signaller._flush

    async def sending(session, method, query, *arguments):
        seen[service.get(), session].append((query, not session._in_transaction))
        return await send(session, method, query, *arguments)

    async def flushing(signaller):
        if signaller._unsent:
            seen[service.get(), object()].append(("NOTIFY", True))
        await flush(signaller)

    monkeypatch.setattr(Session, "_send", sending)
    monkeypatch.setattr(Signaller, "_flush", flushing)
    return seen


def query_names():
    return {
        text: f"{module_name}.{name}"
        for module_name, module in list(sys.modules.items())
        if module_name.startswith("earmark") and isinstance(vars(module).get("sql"), Queries)
        for name, text in vars(module.sql).items()
    }


def over_budget(sessions):
    names, spent = query_names(), defaultdict(list)
    for (owner, _), statements in sessions.items():
        named = [(names.get(query, query[:40]), commits) for query, commits in statements]
        if owner and not any(name.startswith(PERIODIC) for name, _ in named):
            spent[owner] += [each for each in named if each[0] != CACHED]
    assert spent.keys() == BUDGETS.keys()
    return {
        owner: [name for name, _ in spent[owner]]
        for owner, (statements, commits) in BUDGETS.items()
        if len(spent[owner]) > statements or sum(ends for _, ends in spent[owner]) > commits
    }


@on_kafka
async def test_a_lone_job_keeps_to_its_statements_and_commits(make_stack, sessions, monkeypatch):
    # With no tick, a queue is looked at only when something wakes its reader.
    monkeypatch.setattr(Settings, "tick_seconds", 3600)
    stack = await make_stack(services=[])
    for name in BUDGETS:
        service.set(name)
        await stack.start(name)
    service.set(None)
    for name in BUDGETS:
        await until(lambda name=name: stack.is_ready(name), 60)

    # A job may be charged for a new connection or a late wake-up, but a real cost is in every one.
    always_over = set(BUDGETS)
    for _ in range(10):
        recording = await stack.upload()
        await until(lambda: stack.value(SETTLED))
        sessions.clear()
        id = await stack.request(recording)
        await until(lambda: stack.value(SETTLED))
        await stack.text(id)
        over = over_budget(sessions)
        always_over &= over.keys()
        if not always_over:
            break

    assert not always_over, over
