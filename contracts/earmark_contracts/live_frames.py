"""The text frames that a socket gets once it is attached to a live session."""

from typing import Literal
from uuid import UUID

from pydantic import BaseModel, Field

from earmark_contracts.live import Gap, Segment
from earmark_contracts.notifications import Frame


class Ack(BaseModel):
    session_id: UUID
    next_sequence: int = Field(description="Every chunk below it is committed.")
    missing: list[Gap] = Field(description="The gaps, each as its first and last chunk.")


class LiveAck(Frame):
    """What is stored. It is the first frame, so a client resumes by sending again from there."""

    type: Literal["com.earmark.live.ack.v1"] = "com.earmark.live.ack.v1"
    data: Ack


class SessionSegment(Segment):
    session_id: UUID


class LiveSegment(Frame):
    """A caption. Final ones come once each, in order."""

    type: Literal["com.earmark.live.segment.v1"] = "com.earmark.live.segment.v1"
    data: SessionSegment


class Notice(BaseModel):
    session_id: UUID
    code: str
    message: str
    sequence: int | None = Field(default=None, description="The chunk that was refused, if any.")


class LiveNotice(Frame):
    """A chunk was refused, or the captions or the socket are held up. The socket stays open."""

    type: Literal["com.earmark.live.notice.v1"] = "com.earmark.live.notice.v1"
    data: Notice
