"""Asking for a transcript in some form."""

from typing import Literal

from pydantic import Field

from earmark_contracts.api.transcriptions import WaitQuery

Format = Literal["json", "text", "srt", "vtt"]


class TranscriptQuery(WaitQuery):
    format: Format = "json"
    """`text` has speaker turns where there are several; `srt` and `vtt` are subtitles."""
    width: int = Field(default=42, ge=10, le=200)
    """The columns in a line of subtitles. A CJK character takes two."""
