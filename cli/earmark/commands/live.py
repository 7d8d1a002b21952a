"""`earmark live`"""

import asyncio
import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from earmark.client import Client
from earmark.finding_api import with_client
from earmark.live_audio import Audio, PlayedFile, StandardInput
from earmark.stack.lease import Purpose
from earmark.terminal import print_result, say, step
from earmark_contracts.api.live_sessions import LiveSession
from earmark_contracts.api.transcripts import Format
from earmark_contracts.live import Segment
from earmark_contracts.status import Status
from earmark_core.errors import EarmarkError

FINAL_PASS_HELP = "Transcribe the whole recording afterwards, or keep the captions' text."


def command(
    source: Annotated[str, typer.Argument(metavar="FILE|-")],
    sample_rate: Annotated[
        int, typer.Option(min=8000, max=192_000, help="Of the PCM on standard input.")
    ] = 16_000,
    channels: Annotated[int, typer.Option(min=1, max=8, help="Of that PCM.")] = 1,
    language: Annotated[
        str | None, typer.Option("--language", "-l", help="Such as en. Default: detect it.")
    ] = None,
    format: Annotated[Format, typer.Option("--format", "-f", help="Of the transcript.")] = "text",
    final_pass: Annotated[bool, typer.Option(help=FINAL_PASS_HELP)] = True,
) -> None:
    """Record live, with captions.

    A file is played at its own pace. With -, standard input is 16-bit little-endian PCM, as from
    `arecord -f S16_LE -r 16000`. Captions go to stderr, and the transcript to stdout. Ctrl-C ends
    the recording and keeps it.
    """
    audio = StandardInput(sample_rate, channels) if source == "-" else PlayedFile(Path(source))

    async def work(client: Client) -> None:
        session = await _record(client, audio, language=language, final_pass=final_pass)
        if session.transcription_id is None:
            cause = f": {session.error.message}" if session.error else "."
            raise EarmarkError(f"Live session {session.id} ended as {session.status}{cause}")
        with step("Transcribing"):
            ended = await client.wait(session.transcription_id)
        if ended.status is not Status.COMPLETED:
            cause = f": {ended.error.message}" if ended.error else "."
            raise EarmarkError(f"Transcription {ended.id} ended as {ended.status}{cause}")
        print_result(await client.export(ended.id, format))
        for warning in ended.warnings:
            say(f"Warning: {warning.message}")
        say(f"Its history: earmark show {ended.id}")

    with_client(work, Purpose.WORK)


async def _record(client: Client, audio: Audio, **options: Any) -> LiveSession:
    loop = asyncio.get_running_loop()

    def stop() -> None:
        loop.remove_signal_handler(signal.SIGINT)
        say("Stopping. Another Ctrl-C leaves at once.")
        audio.stop()

    loop.add_signal_handler(signal.SIGINT, stop)
    try:
        with step("Listening") as show:

            def caption(segment: Segment) -> None:
                if segment.final:
                    say(f"[{segment.start // 60:02.0f}:{segment.start % 60:04.1f}] {segment.text}")
                if sys.stderr.isatty():
                    show("" if segment.final else segment.text[-60:])

            return await client.record(
                audio.chunks(),
                sample_rate=audio.sample_rate,
                channels=audio.channels,
                filename=audio.filename,
                on_segment=caption,
                on_notice=lambda notice: say(notice.message),
                **options,
            )
    finally:
        loop.remove_signal_handler(signal.SIGINT)
