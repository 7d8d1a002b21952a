"""Arguments and options that several commands take."""

from typing import Annotated
from uuid import UUID

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
TranscriptionId = Annotated[
    UUID, typer.Argument(metavar="ID", help="A transcription's id, as `earmark list` shows it.")
]
