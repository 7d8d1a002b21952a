"""How much the API grows, with its workers, while forty clients stall on one long transcript."""

import asyncio
import socket
from contextlib import AsyncExitStack
from uuid import UUID

import aiohttp

from bench.earmark_stack import Earmark
from bench.figures import Table, progress
from bench.load import headers_of
from bench.usage import resident_megabytes
from earmark_core.errors import EarmarkError
from earmark_core.postgres.queries import Queries

READERS = 40
# Each one's path, and the encoding that its readers accept.
FORMS = {
    "json": ("transcript", "identity"),
    "json, gzipped": ("transcript", "gzip"),
    "srt": ("transcript?format=srt", "identity"),
    "sentences": ("sentences", "identity"),
}
sql = Queries(__file__)


async def measure(earmark: Earmark, recording: UUID) -> Table:
    id, user = await earmark.database.fetchrow(sql.transcription, recording)
    table = Table(f"The API's growth with {READERS} slow readers of the long transcript")
    pid = earmark.pids["api"]
    before = resident_megabytes(pid)
    for form, (path, encoding) in FORMS.items():
        progress(f"  {earmark.name}: {READERS} slow readers of {form}")
        url = f"{earmark.api_urls[0]}/v1/transcriptions/{id}/{path}"
        peak = await peak_while_stalled(pid, url, headers_of(user) | {"Accept-Encoding": encoding})
        table.add(form, growth_mb=peak - before)
    return table


async def peak_while_stalled(pid: int, url: str, headers: dict[str, str]) -> float:
    """In megabytes, until each reader has its headers. None reads on."""
    connector = aiohttp.TCPConnector(socket_factory=_with_a_small_window)
    async with (
        aiohttp.ClientSession(connector=connector, timeout=aiohttp.ClientTimeout()) as http,
        AsyncExitStack() as open,
    ):
        begun = asyncio.gather(
            *(open.enter_async_context(http.get(url, headers=headers)) for _ in range(READERS))
        )
        peak = 0.0
        while not begun.done():
            await asyncio.wait([begun], timeout=0.05)
            peak = max(peak, resident_megabytes(pid))
        if refused := {response.status for response in begun.result()} - {200}:
            raise EarmarkError(f"{url} was answered {refused.pop()}.")
    return peak


def _with_a_small_window(address: aiohttp.AddrInfoType) -> socket.socket:
    own = socket.socket(*address[:3])
    own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    return own
