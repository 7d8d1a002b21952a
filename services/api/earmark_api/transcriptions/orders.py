"""One request for a transcription, and what it comes to beside those that its recording has."""

from dataclasses import dataclass, field
from uuid import UUID

from uuid_utils.compat import uuid7

from earmark_api.auth.callers import Caller
from earmark_api.problems import Problem
from earmark_contracts.api.transcriptions import TranscriptionOptions
from earmark_contracts.options import Options
from earmark_contracts.status import Status
from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.postgres.database import Row
from earmark_core.runtime.tracing import Trace


@dataclass(slots=True)
class Order:
    caller: Caller
    recording_id: UUID
    requested: TranscriptionOptions
    trace: Trace
    client_session_id: str | None
    id: UUID = field(default_factory=uuid7)
    """What its transcription's id will be, if it makes a new one."""
    outcome: Row | Problem | None = None
    generation: int = 0
    free_only: bool = False
    warnings: tuple[TranscriptionWarning, ...] = ()

    @property
    def columns(self) -> tuple[object, ...]:
        requested = self.requested
        return (
            *(self.id, self.recording_id, self.caller.user_id, requested.priority),
            *(requested.options.model_dump(), requested.metadata, *self.trace),
            *(self.client_session_id, self.generation, self.free_only),
            {"all": [each.model_dump() for each in self.warnings]},
        )

    def needs_a_new_one(self, current: Row | None) -> bool:
        """A replacement with the same options is this request's own, sent once more."""
        if current is None:
            return True
        if not self.requested.replace or current["status"] != Status.COMPLETED:
            return False
        return not current["generation"] or bool(differing(self.requested, current))

    def settle_for(self, current: Row | None) -> Row | Problem | None:
        if current and self.requested.replace and differing(self.requested, current):
            detail = (
                "A transcription with other options is under way. Wait for its end, or cancel it."
            )
            return Problem(409, "under_way", detail, transcription_id=str(current["id"]))
        return current


def differing(requested: TranscriptionOptions, transcription: Row) -> list[str]:
    """The names of the options in which they differ."""
    stored = Options.model_validate(transcription["options"])
    return [name for name, value in requested.options if value != getattr(stored, name)]


def options_differ(names: list[str]) -> TranscriptionWarning:
    return TranscriptionWarning(
        code="options_differ",
        message=f"The recording already has this transcription, which differs in "
        f'{", ".join(names)}. Send "replace": true to pay for a new one.',
    )
