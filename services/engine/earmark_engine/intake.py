"""Audio on its way to the disk, from an upload or from a URL."""

import asyncio
from collections.abc import AsyncIterable
from pathlib import Path

import aiohttp

from earmark_core.security.address_guard import ForbiddenAddress
from earmark_core.security.outbound import as_written
from earmark_engine.durable import rename_durably
from earmark_engine.failures import Failure

CHUNK_BYTES = 2**18
_LARGEST_AUDIO_BYTES = 5 * 2**30
_DOWNLOAD_TIMEOUT = aiohttp.ClientTimeout(total=3600, sock_connect=10, sock_read=60)


async def save_audio(chunks: AsyncIterable[bytes], path: Path) -> None:
    partial = path.with_suffix(".partial")
    try:
        with partial.open("wb") as file:
            async for chunk in chunks:
                if file.tell() + len(chunk) > _LARGEST_AUDIO_BYTES:
                    raise Failure(400, "invalid_content", "The audio is larger than 5 GB.")
                await asyncio.to_thread(file.write, chunk)
        await asyncio.to_thread(rename_durably, partial, path)
    finally:
        partial.unlink(missing_ok=True)


async def download_audio(session: aiohttp.ClientSession, url: str, path: Path) -> None:
    try:
        async with session.get(as_written(url), timeout=_DOWNLOAD_TIMEOUT) as response:
            if response.status == 200:
                return await save_audio(response.content.iter_chunked(CHUNK_BYTES), path)
            cause = f"its server answered {response.status}."
    except ForbiddenAddress as error:
        cause = str(error)
    except (aiohttp.ClientError, TimeoutError, ValueError) as error:
        # The type alone: the text quotes the URL, which may be signed.
        cause = f"{type(error).__name__}."
    raise Failure(400, "invalid_request", f"source_url could not be downloaded: {cause}")
