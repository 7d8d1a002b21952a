"""All that happened to a transcription, from its history, its receipts and its deliveries."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from earmark_api.console.formats import endpoint, in_words
from earmark_contracts.api.subscriptions import Delivery
from earmark_contracts.api.transcriptions import HistoryEntry
from earmark_core.postgres.database import Row

Tone = Literal["calm", "good", "warning", "fault"]
_ENTRIES: dict[str, tuple[str, Tone]] = {
    "extraction_started": ("Preparing the audio", "calm"),
    "examined": ("Audio checked", "calm"),
    "extracted": ("Audio converted", "calm"),
    "extraction_failed": ("The audio could not be converted", "fault"),
    "attempt_started": ("Attempt {attempt} started", "calm"),
    "accepted": ("Accepted by {provider}", "calm"),
    "refused": ("Refused by {provider}", "warning"),
    "outcome_unknown": ("No answer from {provider}", "warning"),
    "attempt_failed": ("Attempt {attempt} failed", "fault"),
    "attempt_abandoned": ("Attempt {attempt} abandoned", "calm"),
    "retry_requested": ("Retry requested", "calm"),
    "result_inherited": ("Result reused from an earlier request", "calm"),
    "verified": ("Result verified", "calm"),
    "completed": ("Completed", "good"),
    "failed": ("Failed", "fault"),
    "reopened": ("Reopened by a replay", "calm"),
}
_SOURCES = {"webhook": "Webhook received", "poll": "Result fetched", "response": "Result returned"}


@dataclass(frozen=True, slots=True)
class Moment:
    at: datetime
    title: str
    tone: Tone = "calm"
    note: str = ""


def from_history(entries: Iterable[HistoryEntry]) -> list[Moment]:
    moments = []
    for entry in entries:
        title, tone = _ENTRIES.get(entry.type, (in_words(entry.type), "calm"))
        details = {"attempt": "", "provider": "the provider"} | entry.details
        note = entry.details.get("message") or ""
        moments.append(Moment(entry.created_at, title.format_map(details), tone, note))
    return moments


def from_receipts(receipts: Iterable[Row]) -> list[Moment]:
    return [
        Moment(
            receipt["received_at"],
            _SOURCES[receipt["source"]],
            note="" if receipt["verdict"] == "verified" else _verdict(receipt),
        )
        for receipt in receipts
    ]


def from_deliveries(deliveries: Iterable[Delivery]) -> list[Moment]:
    return [
        Moment(each.started_at, "Delivery failed", "warning", f"{endpoint(sent.url)}: {each.error}")
        if each.error
        else Moment(each.started_at, "Delivered", "good", endpoint(sent.url))
        for sent in deliveries
        for each in sent.tries
    ]


def _verdict(receipt: Row) -> str:
    return ": ".join(filter(None, (in_words(receipt["verdict"] or "unread"), receipt["reason"])))
