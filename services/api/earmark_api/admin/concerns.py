"""Reading a status as an operator would: what is wrong, and what to do about it."""

from collections.abc import Iterator

from earmark_contracts.api.admin_status import Concern, ProviderStatus, Queue, SystemStatus
from earmark_contracts.topics import Topic

STALLED_SECONDS = 60
_TAKEN_BY = {
    "requests": "the supervisor",
    "submits": "kickoff",
    "receipts": "the supervisor",
    "events": "the notifier",
    "deliveries": "the notifier",
    "compositions": "live",
    Topic.TRANSCRIPTION_REQUESTS: "the supervisor",
    Topic.EXTRACTION_JOBS: "kickoff",
    Topic.KICKOFF_JOBS: "kickoff",
    Topic.PROVIDER_RECEIPTS: "the supervisor",
    Topic.ANALYSIS_JOBS: "the supervisor",
    Topic.TRANSCRIPTION_EVENTS: "the notifier",
    Topic.LIVE_JOBS: "live",
}


def concerns_about(status: SystemStatus) -> Iterator[Concern]:
    yield from (_stalled(each) for each in status.queues if each.oldest_seconds > STALLED_SECONDS)
    configured = [provider for provider in status.providers if provider.state != "retired"]
    if not configured:
        yield Concern(
            code="no_provider",
            stops_work=True,
            message="No provider is registered, so nothing can be transcribed.",
            cure="Start kickoff, which registers them.",
        )
    down = [provider for provider in configured if provider.state == "down"]
    yield from (_down(provider, stops_work=down == configured) for provider in down)
    if status.dead_letters:
        yield Concern(
            code="dead_letters",
            stops_work=False,
            message=f"Dead letters are pending: {status.dead_letters}.",
            cure="See `earmark dlq list`, mend the cause, and run `earmark dlq replay --all`.",
        )
    if rejected := status.last_day.rejected_receipts:
        yield Concern(
            code="rejected_receipts",
            stops_work=False,
            message=f"Webhooks failed their signature check in the last day: {rejected}.",
            cure="See why with `earmark receipts list --verdict rejected`.",
        )


def _stalled(queue: Queue) -> Concern:
    topic = queue.name.removeprefix("outbox:")
    waited = f"has waited {queue.oldest_seconds / 60:.0f} min"
    if topic == queue.name:
        message = f"The oldest of the {queue.name} {waited} for {_TAKEN_BY[topic]}."
        cure = f"Check that {_TAKEN_BY[topic]} is running and ready, and the bus that feeds it."
    else:
        message = f"A message for {topic} {waited} in the outbox."
        cure = f"Check Kafka and the relay, or on the Postgres bus {_TAKEN_BY[topic]}."
    return Concern(code="stalled", stops_work=True, message=message, cure=cure)


def _down(provider: ProviderStatus, *, stops_work: bool) -> Concern:
    cause = f": {provider.error.code}: {provider.error.message}" if provider.error else ""
    return Concern(
        code="provider_down",
        stops_work=stops_work,
        message=f"{provider.name} is down{cause.rstrip('.')}.",
        cure="An outage passes by itself. For a bad key or no credit, mend the account and replay.",
    )
