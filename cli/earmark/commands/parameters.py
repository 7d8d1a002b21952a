"""Arguments and options that several commands take."""

from typing import Annotated
from uuid import UUID

import typer

from earmark.short_ids import transcription_id
from earmark_contracts.api.transcripts import Format

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
TranscriptionId = Annotated[
    UUID,
    typer.Argument(
        metavar="ID", parser=transcription_id, help="A transcription's id, whole or short."
    ),
]
TranscriptFormat = Annotated[
    Format | None,
    typer.Option("--format", "-f", help="Default: as the output's name ends, or else text."),
]
