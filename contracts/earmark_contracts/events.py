"""The CloudEvents 1.0 on each topic, in structured JSON. They carry ids, never content."""

from datetime import UTC, datetime
from typing import Annotated, ClassVar, Generic, Literal, TypeVar, get_args
from uuid import UUID

from pydantic import BaseModel, Field, TypeAdapter, ValidationError
from uuid_utils.compat import uuid7

from earmark_contracts.live import LiveStatus
from earmark_contracts.status import Cause, Status
from earmark_contracts.topics import Topic

CONTENT_TYPE = "application/cloudevents+json"


class Data(BaseModel):
    @property
    def key(self) -> UUID:
        """The Kafka key, which keeps related events in order."""
        raise NotImplementedError

    @property
    def subject(self) -> UUID:
        """The row that the event is about."""
        return self.key


class RecordingRef(Data):
    recording_id: UUID

    @property
    def key(self) -> UUID:
        return self.recording_id


class TranscriptionRef(RecordingRef):
    transcription_id: UUID

    @property
    def subject(self) -> UUID:
        return self.transcription_id


class AttemptRef(TranscriptionRef):
    attempt_id: UUID

    @property
    def subject(self) -> UUID:
        return self.attempt_id


class CleanupRef(RecordingRef):
    cleanup_id: UUID

    @property
    def subject(self) -> UUID:
        return self.cleanup_id


class ReceiptRef(Data):
    receipt_id: UUID

    @property
    def key(self) -> UUID:
        return self.receipt_id


class RecordingState(RecordingRef):
    org_id: str
    user_id: str
    version: int = Field(description="Rises with each event of one recording.")


class TranscriptionState(TranscriptionRef, RecordingState):
    status: Status
    error: Cause | None = None


class LiveSessionRef(Data):
    session_id: UUID

    @property
    def key(self) -> UUID:
        return self.session_id


class LiveSessionState(LiveSessionRef):
    org_id: str
    user_id: str
    version: int = Field(description="Rises with each event of one session.")
    status: LiveStatus


Payload = TypeVar("Payload", bound=Data)


class Event(BaseModel, Generic[Payload]):
    topic: ClassVar[Topic]

    specversion: Literal["1.0"] = "1.0"
    id: UUID = Field(default_factory=uuid7)
    source: str = "/earmark"
    type: str
    time: datetime = Field(default_factory=lambda: datetime.now(UTC))
    datacontenttype: str = "application/json"
    traceparent: str | None = None
    tracestate: str | None = None
    data: Payload


class TranscriptionRequested(Event[TranscriptionRef]):
    """A client asked for a transcription."""

    topic = Topic.TRANSCRIPTION_REQUESTS
    type: Literal["com.earmark.transcription.requested.v1"] = (
        "com.earmark.transcription.requested.v1"
    )


class ReviewRequested(Event[TranscriptionRef]):
    """A transcription has new facts, or is overdue."""

    topic = Topic.TRANSCRIPTION_REQUESTS
    type: Literal["com.earmark.review.requested.v1"] = "com.earmark.review.requested.v1"


class ExtractionRequested(Event[TranscriptionRef]):
    """Turn a recording into audio that its provider takes."""

    topic = Topic.EXTRACTION_JOBS
    type: Literal["com.earmark.extraction.requested.v1"] = "com.earmark.extraction.requested.v1"


class SubmissionRequested(Event[AttemptRef]):
    """Submit an attempt to its provider, unless it has been."""

    topic = Topic.KICKOFF_JOBS
    type: Literal["com.earmark.submission.requested.v1"] = "com.earmark.submission.requested.v1"


class PollRequested(Event[AttemptRef]):
    """Ask the provider for an attempt's result."""

    topic = Topic.KICKOFF_JOBS
    type: Literal["com.earmark.poll.requested.v1"] = "com.earmark.poll.requested.v1"


class CleanupRequested(Event[CleanupRef]):
    """Erase a stored file, or a provider's copy of a transcript."""

    topic = Topic.KICKOFF_JOBS
    type: Literal["com.earmark.cleanup.requested.v1"] = "com.earmark.cleanup.requested.v1"


class ReceiptStored(Event[ReceiptRef]):
    """A webhook, or a fetched result, is stored and waits for its verdict."""

    topic = Topic.PROVIDER_RECEIPTS
    type: Literal["com.earmark.receipt.stored.v1"] = "com.earmark.receipt.stored.v1"


class AnalysisRequested(Event[TranscriptionRef]):
    """Analyse a stored transcript."""

    topic = Topic.ANALYSIS_JOBS
    type: Literal["com.earmark.analysis.requested.v1"] = "com.earmark.analysis.requested.v1"


class RecordingChanged(Event[RecordingState]):
    """A recording was stored, or erased."""

    topic = Topic.TRANSCRIPTION_EVENTS
    type: Literal["com.earmark.recording.created.v1", "com.earmark.recording.deleted.v1"]


class TranscriptionChanged(Event[TranscriptionState]):
    """A transcription's status changed."""

    topic = Topic.TRANSCRIPTION_EVENTS
    type: Literal[
        "com.earmark.transcription.queued.v1",
        "com.earmark.transcription.started.v1",
        "com.earmark.transcription.completed.v1",
        "com.earmark.transcription.failed.v1",
        "com.earmark.transcription.cancelled.v1",
    ]


class CaptionsRequested(Event[LiveSessionRef]):
    """A live session has started, and wants captions."""

    topic = Topic.LIVE_JOBS
    type: Literal["com.earmark.captions.requested.v1"] = "com.earmark.captions.requested.v1"


class CompositionRequested(Event[LiveSessionRef]):
    """Make a stopped live session into a recording and a transcription."""

    topic = Topic.LIVE_JOBS
    type: Literal["com.earmark.composition.requested.v1"] = "com.earmark.composition.requested.v1"


class LiveSessionChanged(Event[LiveSessionState]):
    """A live session's status changed."""

    topic = Topic.TRANSCRIPTION_EVENTS
    type: Literal[
        "com.earmark.live_session.started.v1",
        "com.earmark.live_session.stopped.v1",
        "com.earmark.live_session.ended.v1",
        "com.earmark.live_session.failed.v1",
        "com.earmark.live_session.discarded.v1",
    ]


AnyEvent = (
    TranscriptionRequested
    | ReviewRequested
    | ExtractionRequested
    | SubmissionRequested
    | PollRequested
    | CleanupRequested
    | ReceiptStored
    | AnalysisRequested
    | RecordingChanged
    | TranscriptionChanged
    | CaptionsRequested
    | CompositionRequested
    | LiveSessionChanged
)
EVENTS: tuple[type[AnyEvent], ...] = get_args(AnyEvent)
_ANY_EVENT: TypeAdapter[AnyEvent] = TypeAdapter(Annotated[AnyEvent, Field(discriminator="type")])


def encode(event: AnyEvent) -> bytes:
    # CloudEvents has no null attributes.
    return event.__pydantic_serializer__.to_json(event, exclude_none=True)


def decode(value: bytes) -> AnyEvent | None:
    """None for a type that this release does not know. Raises ValidationError on anything else."""
    try:
        return _ANY_EVENT.validate_json(value)
    except ValidationError as error:
        if error.errors(include_input=False)[0]["type"] == "union_tag_invalid":
            return None
        raise
