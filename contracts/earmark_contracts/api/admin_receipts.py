"""What providers have sent, and the verdict on each."""

from datetime import datetime
from enum import StrEnum
from typing import Literal, Self
from uuid import UUID

from pydantic import Field, model_validator

from earmark_contracts.api.admin import Filter, Selection
from earmark_contracts.api.admin_dead_letters import Excerpt
from earmark_contracts.api.base import Output
from earmark_contracts.api.pages import PageQuery

LONGEST_WAIT_SECONDS = 60


class Verdict(StrEnum):
    PENDING = "pending"
    VERIFIED = "verified"
    DUPLICATE = "duplicate"
    UNUSED = "unused"
    ERASED = "erased"
    REJECTED = "rejected"
    UNMATCHED = "unmatched"
    IGNORED = "ignored"
    MALFORMED = "malformed"


STRAY_VERDICTS = (Verdict.REJECTED, Verdict.UNMATCHED, Verdict.IGNORED, Verdict.MALFORMED)
"""A receipt with one of these has changed nothing, so it can be checked again."""


class ReceiptFilter(Filter):
    verdict: Verdict | None = None
    """Only those with this verdict. `rejected` is a signature that does not hold."""


class ReceiptsQuery(ReceiptFilter, PageQuery):
    pass


class ReverifyRequest(ReceiptFilter, Selection):
    """With neither `ids` nor `verdict`, it takes the rejected ones."""

    wait: float = Field(default=0, ge=0, le=LONGEST_WAIT_SECONDS)
    """Seconds to wait for the new verdicts."""

    @model_validator(mode="after")
    def _chooses(self) -> Self:
        if self.verdict and self.verdict not in STRAY_VERDICTS:
            raise ValueError(f"To check again, the verdict is one of {', '.join(STRAY_VERDICTS)}")
        return self.require_a_choice(ReceiptFilter)


class Receipt(Output):
    id: UUID
    source: str
    """`webhook`; or `poll` or `response` for a result that Earmark fetched, which is unsigned."""
    verdict: Verdict
    reason: str | None
    size_bytes: int
    received_at: datetime
    request_id: str | None
    """The provider's id of the job."""
    attempt_id: UUID | None
    transcription_id: UUID | None


class SignatureFacts(Output):
    """What the signature header is made of. The signatures themselves are never shown."""

    timestamp: int | None
    """Its `t`, in Unix time."""
    age_seconds: int | None
    """How long after that time the webhook arrived."""
    signatures: int
    """How many `v0` it has, or how many tokens."""
    scheme: Literal["elevenlabs", "assemblyai"] = "elevenlabs"
    """AssemblyAI signs nothing. Its header is one token with no time, good for one attempt."""


class ReceiptDetail(Receipt):
    advice: str | None
    """What to do about the verdict."""
    signature: SignatureFacts | None
    """Null where there was no header."""
    content_encoding: str | None
    body: Excerpt | None
    """Null once it is erased."""


class Reverification(Output):
    count: int
    """The receipts that were sent to be checked again."""
    verdicts: dict[str, int]
    """How many of the chosen have each verdict now. `pending` is one that is still to come."""
    items: list[Receipt]
    """The oldest 1,000."""
