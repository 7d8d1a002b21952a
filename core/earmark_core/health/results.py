"""Jobs whose results do not come, or come late."""

from collections.abc import Iterator
from datetime import timedelta

from earmark_contracts.api.admin_status import Concern, ProviderStatus
from earmark_core.health.concerns import GRACE, MOST_ROWS, Code, concern, counted, grouped
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
RECEIPTS_REMEMBERED = timedelta(hours=1)
POLLED_IN_A_ROW = 3
"""One or two lost webhooks are chance."""
NEWEST_RECEIPTS = 1000
_ABOUT_ATTEMPTS = {
    Code.SUBMITS_FAILING: (
        "{provider} keeps refusing the submits of {jobs}.",
        "They are tried again at no cost. `earmark show {id}` gives the error of the oldest.",
    ),
    Code.SUBMITS_UNANSWERED: (
        "{provider} was sent {jobs}, and has given no answer.",
        "Run `earmark doctor` to test the connection. Earmark keeps the call open, so as not to "
        "pay twice. `earmark show {id}` says until when for the oldest.",
    ),
    Code.UNKNOWN_OUTCOMES: (
        "{provider} has not said whether it took {jobs}. Earmark waits, so as not to pay twice.",
        "Wait for the result, or run `earmark retry {id}` for the oldest, which may then be "
        "billed twice.",
    ),
    Code.POLLS_FAILING: (
        "Polls of {provider} fail, so it may hold the results of {jobs}.",
        "Run `earmark doctor` to test the key and the connection. Polls go on for a day.",
    ),
    Code.RESULTS_LATE: (
        "{provider} is unusually slow: it has given no result and no progress for {jobs}.",
        "Check the provider. `earmark show {id}` says how long Earmark waits for the oldest, "
        "before it tries again or fails the job.",
    ),
}


async def check_results(session: Session, providers: list[ProviderStatus]) -> list[Concern]:
    down = {provider.name for provider in providers if provider.state == "down"}
    attempts = await session.fetch(sql.troubled_attempts, MOST_ROWS, GRACE)
    polled = await session.fetch(sql.polled_since_a_webhook, NEWEST_RECEIPTS, RECEIPTS_REMEMBERED)
    rejected = await session.fetch(sql.rejected, MOST_ROWS, NEWEST_RECEIPTS, RECEIPTS_REMEMBERED)
    return [*_about_attempts(attempts, down), *_about_polling(polled), *_about_signatures(rejected)]


def _about_attempts(attempts: list[Row], down: set[str]) -> Iterator[Concern]:
    for kind, of_kind in grouped(attempts, "kind").items():
        code = Code(kind)
        for provider, rows in grouped(of_kind, "provider").items():
            if code is Code.SUBMITS_FAILING and provider in down:
                continue
            facts = {"provider": provider, "jobs": counted(rows, "job"), "id": rows[0]["id"]}
            message, remedy = (text.format(**facts) for text in _ABOUT_ATTEMPTS[code])
            stops_work = code is not Code.RESULTS_LATE
            yield concern(code, rows, message, remedy, stops_work=stops_work, subject=provider)


def _about_polling(polled: list[Row]) -> Iterator[Concern]:
    for provider, rows in grouped(polled, "provider").items():
        if len(rows) >= POLLED_IN_A_ROW:
            yield concern(
                Code.WEBHOOKS_MISSING,
                rows,
                f"The last {counted(rows, 'result')} of {provider} came late, by polling, and "
                "not by its webhook.",
                "Run `earmark doctor`, and check that the provider can reach ingest.",
                stops_work=False,
                subject=provider,
            )


def _about_signatures(rejected: list[Row]) -> Iterator[Concern]:
    if rejected:
        yield concern(
            Code.REJECTED_RECEIPTS,
            rejected,
            f"{counted(rejected, 'webhook')} failed the signature check.",
            "See why with `earmark receipts list --verdict rejected`. If the secret is wrong, fix "
            "it, restart the supervisor and run `earmark receipts reverify --all`.",
            stops_work=False,
            otherwise_affects="any job whose result was among them",
        )
