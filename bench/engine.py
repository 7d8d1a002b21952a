"""The local engine beside stock faster-whisper, or its memory: `python -m bench.engine`.

Each recording gets a fresh `earmark serve engine` and one synchronous request, timed from the start
of the upload. Stock has the same model at 8 bits, as many threads, word times on, and otherwise its
defaults. Neither is timed while it starts. Peak memory is the sum of the kernel's high-water marks
of the server and its worker (Linux only).

With `--stand-in`, Whisper hears only the first passages, so that hours of audio take minutes.
"""

import argparse
import asyncio
import os
import platform
import re
import secrets
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import asynccontextmanager, suppress
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import aiohttp
import psutil

from bench.corpus import BUNDLED, word_errors, write_recording
from bench.figures import Table, progress
from earmark.stack.ports import LOOPBACK, free_port
from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings
from earmark_engine.models import ensure_model

THREADS = 2
_STAND_IN = {"PYTHONPATH": str(Path(__file__).with_name("whisper_stand_in"))}


class Measurement(NamedTuple):
    text: str
    seconds: float
    peak_megabytes: float


def peak_megabytes(pid: int) -> float:
    server = psutil.Process(pid)
    statuses = (Path(f"/proc/{p.pid}/status").read_text() for p in [server, *server.children()])
    return sum(map(int, re.findall(r"VmHWM:\s+(\d+) kB", "".join(statuses)))) * 1024 / 1e6


@asynccontextmanager
async def engine(
    model: str, folder: Path, stand_in: bool
) -> AsyncIterator[tuple[aiohttp.ClientSession, int]]:
    """A session with a ready engine, and the engine's process id."""
    port, key = free_port(), secrets.token_hex()
    settings = {
        "EARMARK_DATA_DIR": str(folder),
        "EARMARK_WHISPER_MODEL": model,
        "EARMARK_ENGINE_API_KEY": key,
        "EARMARK_ENGINE_THREADS": str(THREADS),
        "EARMARK_LOG_LEVEL": "warning",
    } | (_STAND_IN if stand_in else {})
    command = (sys.executable, "-m", "earmark", "serve", "engine", "--port", str(port))
    process = await asyncio.create_subprocess_exec(*command, env=os.environ | settings)
    try:
        async with aiohttp.ClientSession(
            f"http://{LOOPBACK}:{port}",
            headers={"xi-api-key": key},
            timeout=aiohttp.ClientTimeout(total=None),
            raise_for_status=True,
        ) as session:
            while process.returncode is None:
                with suppress(aiohttp.ClientError):
                    await session.get("/readyz")
                    break
                await asyncio.sleep(0.1)
            else:
                raise EarmarkError("The engine did not start.")
            yield session, process.pid
    finally:
        with suppress(ProcessLookupError):
            process.terminate()
        await process.wait()


async def by_engine(model: str, audio: Path, stand_in: bool = False) -> Measurement:
    async with engine(model, audio.parent, stand_in) as (session, pid):
        with audio.open("rb") as file:
            began = time.perf_counter()
            form = {"model_id": "scribe_v2", "file": file}
            async with session.post("/v1/speech-to-text", data=form) as response:
                transcript = await response.json()
        return Measurement(transcript["text"], time.perf_counter() - began, peak_megabytes(pid))


def by_stock(model: Path, audio: Path) -> Measurement:
    # Only the process that runs it should pay for this import.
    from faster_whisper import WhisperModel

    whisper = WhisperModel(str(model), "cpu", compute_type="int8", cpu_threads=THREADS)
    began = time.perf_counter()
    segments, _ = whisper.transcribe(str(audio), word_timestamps=True)
    text = "".join(segment.text for segment in segments)
    return Measurement(text, time.perf_counter() - began, peak_megabytes(os.getpid()))


async def beside_stock(model: str, speech: Path, minutes: float) -> Table:
    table = Table(f"{minutes:g} minutes of speech, with {model} on {THREADS} threads")
    weights = await asyncio.to_thread(ensure_model, model, progress)
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
    ):
        said = write_recording(speech, minutes, audio := Path(folder) / "audio.wav")
        ours = await by_engine(model, audio)
        stock = await asyncio.wrap_future(pool.submit(by_stock, weights, audio))
    column = "word_errors_percent"
    if speech == BUNDLED:
        column = "words_differing_percent"
        table.title += (
            ".\nThe talk's text is the engine's own output, so the first column favours the engine "
            "and meets no target.\nFor word errors, give --speech a folder of real speech."
        )
    for name, (text, seconds, peak) in {"engine": ours, "stock": stock}.items():
        table.add(name, **{column: word_errors(said, text)}, seconds=seconds, peak_mb=peak)
    return table


async def by_length(model: str, speech: Path, lengths: list[float], stand_in: bool) -> Table:
    table = Table(f"The engine, with {model} on {THREADS} threads")
    if stand_in:
        table.title += ".\nA stand-in soon takes Whisper's place, so the seconds mean nothing."
    await asyncio.to_thread(ensure_model, model, progress)
    for minutes in lengths:
        with tempfile.TemporaryDirectory() as folder:
            write_recording(speech, minutes, audio := Path(folder) / "audio.wav")
            text, seconds, peak = await by_engine(model, audio, stand_in)
        progress(f"{minutes:g} minutes took {seconds:.0f} s and {peak:.0f} MB.")
        table.add(f"{minutes:g} minutes", words=len(text.split()), seconds=seconds, peak_mb=peak)
    return table


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.engine", description=__doc__)
    add = parser.add_argument
    add("--minutes", type=float, nargs="+", default=[6], help="the lengths to try")
    add("--model", default=Settings.model_fields["whisper_model"].default)
    add("--speech", type=Path, default=BUNDLED, help="a folder laid out as LibriSpeech is")
    add("--memory", action="store_true", help="the engine alone, to compare lengths")
    add("--stand-in", action="store_true", help="with --memory: spare most of Whisper's work")
    chosen = parser.parse_args()
    if chosen.stand_in and not chosen.memory:
        parser.error("--stand-in needs --memory")

    print(f"{os.cpu_count()} cores ({platform.machine()})")
    if chosen.memory:
        lengths = by_length(chosen.model, chosen.speech, chosen.minutes, chosen.stand_in)
        print(asyncio.run(lengths).as_markdown())
    else:
        for minutes in chosen.minutes:
            print(asyncio.run(beside_stock(chosen.model, chosen.speech, minutes)).as_markdown())


if __name__ == "__main__":
    try:
        main()
    except EarmarkError as error:
        sys.exit(str(error))
