"""`earmark export`"""

from typing import Annotated

import typer

from earmark.batch.outputs import format_of
from earmark.batch.sources import as_path
from earmark.commands.parameters import TranscriptFormat, TranscriptionId
from earmark.finding_api import with_client
from earmark.terminal import print_result
from earmark.whole_files import write_whole


def command(
    id: TranscriptionId,
    format: TranscriptFormat = None,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="Default: stdout.")
    ] = "-",
) -> None:
    """Print or write the transcript of a completed transcription. Nothing is paid for again."""
    target = None if output == "-" else as_path(output)
    text = with_client(lambda client: client.export(id, format or format_of(target)))
    if target:
        write_whole(target, text.removesuffix("\n") + "\n")
    else:
        print_result(text)
