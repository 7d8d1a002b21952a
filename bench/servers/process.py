"""One of these servers as a process: how the run starts it, and how it serves."""

import asyncio
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path

import uvloop
from aiohttp import web

from earmark.stack.child import Child
from earmark.stack.ports import LOOPBACK, accepts_connections, free_port

_PROJECT = Path(__file__).parents[2]


class Server(Child):
    def __init__(self, module: str, folder: Path, *arguments: str, label: str = "") -> None:
        super().__init__(label or module, folder)
        self.port = free_port()
        self.url = f"http://{LOOPBACK}:{self.port}"
        self._command = [sys.executable, "-m", f"{__package__}.{module}", str(self.port)]
        self._command += arguments

    def launch(self) -> None:
        self._spawn(self._command, cwd=_PROJECT)

    def is_ready(self) -> bool:
        return accepts_connections(self.port)


def serve(routes: Callable[..., Awaitable[list[web.RouteDef]]]) -> None:
    """Serves `routes(port, *arguments)` until the process is ended."""
    port, *arguments = sys.argv[1:]

    async def forever() -> None:
        app = web.Application()
        app.add_routes(await routes(int(port), *arguments))
        runner = web.AppRunner(app, access_log=None)
        await runner.setup()
        await web.TCPSite(runner, LOOPBACK, int(port), backlog=1024).start()
        await asyncio.Event().wait()

    uvloop.run(forever())
