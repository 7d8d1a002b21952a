"""The `/rpc` routes, for clients of an RPC gateway."""

from typing import Literal
from uuid import UUID

from earmark_contracts.api.base import Input, Name, Output
from earmark_contracts.api.transcriptions import TranscriptionOptions
from earmark_contracts.transcript import Transcript


class GatewayQuery(Input):
    profile_cue_recording_id: Name
    """A recording's id, or its `external_id`."""


class GatewayRequest(GatewayQuery, TranscriptionOptions):
    pass


class GatewayTask(Output):
    status: Literal["started", "in_progress"]
    recording_transcription_task_id: UUID
    """The transcription's id."""


class GatewayDone(Output):
    status: Literal["already_transcribed"] = "already_transcribed"
    recording_transcript_id: UUID
    """The transcription's id."""


class GatewayTranscript(Output):
    transcript: Transcript | None
    """Null until there is one."""
