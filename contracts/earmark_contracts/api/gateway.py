"""The `/rpc` routes, for clients of an RPC gateway."""

from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from earmark_contracts.api.base import Input, Name, Output
from earmark_contracts.api.transcriptions import TranscriptionOptions
from earmark_contracts.transcript import Transcript
from earmark_contracts.warnings import TranscriptionWarning

_Warnings = Annotated[
    list[TranscriptionWarning],
    Field(
        description="Such as `options_differ`. It is left out where there are none.",
        exclude_if=lambda warnings: not warnings,
    ),
]


class GatewayQuery(Input):
    profile_cue_recording_id: Name
    """A recording's id, or its `external_id`."""


class GatewayRequest(GatewayQuery, TranscriptionOptions):
    pass


class GatewayTask(Output):
    status: Literal["started", "in_progress"]
    recording_transcription_task_id: UUID
    """The transcription's id."""
    warnings: _Warnings = Field(default_factory=list)


class GatewayDone(Output):
    status: Literal["already_transcribed"] = "already_transcribed"
    recording_transcript_id: UUID
    """The transcription's id."""
    warnings: _Warnings = Field(default_factory=list)


class GatewayTranscript(Output):
    transcript: Transcript | None
    """Null until there is one."""
