"""`earmark transcribe`"""

import os
from typing import Annotated

import typer
from pydantic import ValidationError

from earmark.batch.job import Job
from earmark.batch.outputs import SUFFIXES, format_of, name_outputs
from earmark.batch.provider_flags import (
    ModelFlag,
    ProviderFlag,
    ProviderOptionsFlag,
    provider_choice,
)
from earmark.batch.running import Batch, run_one
from earmark.batch.sources import as_path, find_sources, is_folder
from earmark.client.client import RequestOptions
from earmark.commands.parameters import TranscriptFormat
from earmark_contracts.api.transcriptions import TranscriptionOptions
from earmark_core.errors import EarmarkError

TRACK_HELP = "Counted from 0. Default: mix all tracks, unless they differ in language."
OUTPUT_HELP = (
    "A file for one recording, or a folder. "
    "Default: stdout for one recording, and beside each of several."
)


def command(
    recordings: Annotated[list[str], typer.Argument(metavar="FILE|FOLDER|URL...")],
    format: TranscriptFormat = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="PATH", help=OUTPUT_HELP)
    ] = None,
    language: Annotated[
        str | None, typer.Option("--language", "-l", help="Such as en. Default: detect it.")
    ] = None,
    diarize: Annotated[bool, typer.Option("--diarize", help="Tell speakers apart.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="In a batch, replace transcripts that exist.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Pay for a new transcript of a file that has one.")
    ] = False,
    audio_track: Annotated[
        str | None, typer.Option("--audio-track", metavar="N|all", help=TRACK_HELP)
    ] = None,
    provider: ProviderFlag = None,
    model: ModelFlag = None,
    provider_options: ProviderOptionsFlag = None,
) -> None:
    """Transcribe files, folders or URLs.

    It uses EARMARK_URL with EARMARK_TOKEN, or the data folder's running stack, or starts one for
    the run.
    """
    options = _options(language, diarize) | _track_option(audio_track)
    options |= provider_choice(provider, model, provider_options)
    sources = find_sources(recordings)
    is_batch = len(recordings) > 1 or is_folder(recordings[0])
    target = as_path(output) if output and output != "-" else None
    to_folder = output is not None and (output.endswith(os.sep) or is_folder(output))
    if not (is_batch or to_folder):
        run_one(Job(sources[0], target, format or format_of(target), options, again=again))
        return
    if output == "-" or (target and target.is_file()):
        raise EarmarkError("Each recording gets a file of its own. Give a folder as --output.")
    format = format or "text"
    outputs = name_outputs(sources, target, SUFFIXES[format])
    jobs = [Job(source, path, format, options, again=again) for source, path in outputs.items()]
    if not Batch(jobs, force=force or again).run():
        raise typer.Exit(1)


def _options(language: str | None, diarize: bool) -> RequestOptions:
    try:
        return {"language": TranscriptionOptions(language=language).language, "diarize": diarize}
    except ValidationError:
        raise EarmarkError(
            f"--language {language} is not a language's code. Give one such as en, en-US or eng."
        ) from None


def _track_option(track: str | None) -> RequestOptions:
    if track is None:
        return {}
    try:
        requested = TranscriptionOptions.model_validate({"audio_track": track})
    except ValidationError:
        raise EarmarkError(
            f"--audio-track {track} names no track. Give its index, counted from 0, or all."
        ) from None
    return {"audio_track": requested.audio_track}
