"""Sending a large answer from a temporary file, so that a slow reader holds next to no memory."""

import asyncio
import gzip
import tempfile
from contextlib import ExitStack, suppress
from io import BufferedIOBase

from aiohttp import web
from aiohttp.typedefs import Handler

from earmark_api.http.shares import Cap
from earmark_core.speech.stored_transcripts import size_of

DOWNLOADS = web.AppKey("downloads", Cap)
MOST_DOWNLOADS = 256
READER = web.RequestKey("reader", tuple[str, str])
"""The org and user whose share a large answer counts against."""
LARGE_BYTES = 2**17
STALL_SECONDS = 300
_CHUNK_BYTES = 2**16


class Inflating(web.Response):
    """Its body is gzipped, and is inflated only as fast as the client reads."""


@web.middleware
async def send_downloads(request: web.Request, handler: Handler) -> web.StreamResponse:
    response = await handler(request)
    if not (isinstance(response, web.Response) and isinstance(response.body, bytes)):
        return response
    size = size_of(response.body) if isinstance(response, Inflating) else len(response.body)
    if size <= LARGE_BYTES and not isinstance(response, Inflating):
        return response
    download = web.StreamResponse(status=response.status, headers=response.headers)
    download.content_length = size
    with ExitStack() as held:
        if reader := request.get(READER):
            held.enter_context(request.app[DOWNLOADS].holding(reader))
        # It has no name, so it is gone with the request or the process.
        file: BufferedIOBase = held.enter_context(tempfile.TemporaryFile())
        file.write(response.body)
        file.seek(0)
        response.body = None
        if isinstance(response, Inflating):
            file = held.enter_context(gzip.GzipFile(fileobj=file, mode="rb"))
        with suppress(ConnectionError):
            await _send(request, download, file)
    return download


async def _send(request: web.Request, download: web.StreamResponse, file: BufferedIOBase) -> None:
    await download.prepare(request)
    try:
        while request.method != "HEAD" and (chunk := file.read(_CHUNK_BYTES)):
            async with asyncio.timeout(STALL_SECONDS):
                await download.write(chunk)
            # A fast reader never makes a write wait.
            await asyncio.sleep(0)
    except TimeoutError:
        if request.transport:
            request.transport.abort()
