"""The local engine's speed and memory: `python -m bench.engine [--minutes 6 60] [--model NAME]`.

Each length gets a fresh `earmark serve engine` and one synchronous request, whose audio is a
recording repeated to that length. The real-time factor is the time to the answer, over the length.
Peak memory is the sum of the kernel's high-water marks of the server and its worker (Linux only).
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
import wave
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import aiohttp
import psutil

from earmark.stack.ports import LOOPBACK, free_port
from earmark_core.errors import EarmarkError
from earmark_core.media import decode_pcm
from earmark_core.settings import Settings
from earmark_engine.models import ensure_model

RATE = 16_000
# 140 words, synthesised as the bundled sample was. A recording under 30 s would repeat within what
# Whisper hears at once, which it takes for a failure and decodes up to six times.
SPEECH = Path(__file__).with_name("speech.ogg")


class Measurement(NamedTuple):
    seconds: float
    peak_megabytes: float
    words: int


def write_repeated(recording: Path, minutes: float, target: Path) -> None:
    pcm = b"".join(decode_pcm(recording, RATE))
    repeats, rest = divmod(round(minutes * 60 * RATE) * 2, len(pcm))
    with wave.open(str(target), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        for _ in range(repeats):
            file.writeframes(pcm)
        file.writeframes(pcm[:rest])


def peak_megabytes(pid: int) -> float:
    server = psutil.Process(pid)
    statuses = (Path(f"/proc/{p.pid}/status").read_text() for p in [server, *server.children()])
    return sum(map(int, re.findall(r"VmHWM:\s+(\d+) kB", "".join(statuses)))) * 1024 / 1e6


@asynccontextmanager
async def engine(model: str, folder: Path) -> AsyncIterator[tuple[aiohttp.ClientSession, int]]:
    """A session with a ready engine, and the engine's process id."""
    port, key = free_port(), secrets.token_hex()
    settings = {
        "EARMARK_DATA_DIR": str(folder),
        "EARMARK_WHISPER_MODEL": model,
        "EARMARK_ENGINE_API_KEY": key,
        "EARMARK_LOG_LEVEL": "warning",
    }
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


async def measure(model: str, recording: Path, minutes: float) -> Measurement:
    with tempfile.TemporaryDirectory() as folder:
        audio = Path(folder) / "audio.wav"
        write_repeated(recording, minutes, audio)
        async with engine(model, Path(folder)) as (session, pid):
            with audio.open("rb") as file:
                began = time.perf_counter()
                form = {"model_id": "scribe_v2", "file": file}
                async with session.post("/v1/speech-to-text", data=form) as response:
                    transcript = await response.json()
            words = sum(word["type"] == "word" for word in transcript["words"])
            return Measurement(time.perf_counter() - began, peak_megabytes(pid), words)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, nargs="+", default=[6, 60])
    parser.add_argument("--model", default=Settings.model_fields["whisper_model"].default)
    parser.add_argument("--recording", type=Path, default=SPEECH, help="what to repeat")
    arguments = parser.parse_args()

    ensure_model(arguments.model, lambda step: print(step, file=sys.stderr))
    print(f"{arguments.model}, {os.cpu_count()} cores ({platform.machine()})\n")
    print("| audio | time | real-time factor | peak memory | words |")
    print("| --- | --- | --- | --- | --- |")
    peaks = []
    for minutes in arguments.minutes:
        seconds, peak, words = asyncio.run(measure(arguments.model, arguments.recording, minutes))
        factor = seconds / (minutes * 60)
        row = f"| {minutes:g} min | {seconds:.1f} s | {factor:.3f} | {peak:.0f} MB | {words} |"
        print(row, flush=True)
        peaks.append(peak)
    print(f"\nThe peaks differ by {max(peaks) / min(peaks) - 1:.0%}.")


if __name__ == "__main__":
    try:
        main()
    except EarmarkError as error:
        sys.exit(str(error))
