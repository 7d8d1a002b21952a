"""The life of one service: start, background loops, readiness, and a graceful end."""

import asyncio
import errno
import gc
import resource as limits
import signal
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager, suppress
from typing import Any, TypeVar

import structlog
import uvloop
from aiohttp import web

from earmark_core.errors import EarmarkError
from earmark_core.runtime.cancellation import cancel
from earmark_core.runtime.logs import configure_logging
from earmark_core.runtime.metrics import metrics_app
from earmark_core.runtime.tracing import Tracer
from earmark_core.settings import Settings

Resource = TypeVar("Resource")
Check = Callable[[], Awaitable[bool]]
CHECK_SECONDS = 3
SHUTDOWN_SECONDS = 10
_OPEN_FILES = 65_536

log = structlog.get_logger()


class Service:
    """What a service's `start` function wires its parts into."""

    def __init__(self, name: str, settings: Settings, stack: AsyncExitStack) -> None:
        self.name = name
        self.settings = settings
        self.tracer = Tracer(name, settings.otlp_endpoint)
        self.app = web.Application()
        self.app.router.add_get("/healthz", self._healthz)
        self.app.router.add_get("/readyz", self._readyz)
        self.server_options: dict[str, Any] = {}
        """Passed to aiohttp's `AppRunner`."""
        self.port = 0
        """The port that it listens on, once started."""
        self.stopping = asyncio.Event()
        self.failure: BaseException | None = None
        self._stack = stack
        self._checks: dict[str, Check] = {}

    async def enter(self, resource: AbstractAsyncContextManager[Resource]) -> Resource:
        """Opens a resource for the service's life. Resources and loops end in reverse order."""
        return await self._stack.enter_async_context(resource)

    def spawn(self, loop: Coroutine[Any, Any, None]) -> None:
        """Runs a background loop. If it dies the service ends, and does not go on half alive."""
        task = asyncio.create_task(loop, name=getattr(loop, "__qualname__", None))
        task.add_done_callback(self._loop_ended)
        self._stack.push_async_callback(cancel, task)

    def ready_when(self, name: str, check: Check) -> None:
        self._checks[name] = check

    def _loop_ended(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (task.exception() or not self.stopping.is_set()):
            self.failure = task.exception() or RuntimeError(f"{task.get_name()} returned")
            log.error("background loop died", loop=task.get_name(), exc_info=self.failure)
            self.stopping.set()

    async def _healthz(self, _: web.Request) -> web.Response:
        return web.json_response({"status": "ok"})

    async def _readyz(self, _: web.Request) -> web.Response:
        passed = await asyncio.gather(*map(_passes, self._checks.values()))
        ready = all(passed) and not self.stopping.is_set()
        checks = dict(zip(self._checks, passed, strict=True))
        body = {"status": "ready" if ready else "not ready", "checks": checks}
        return web.json_response(body, status=200 if ready else 503)


Start = Callable[[Service], Awaitable[None]]


@asynccontextmanager
async def running(
    name: str, start: Start, settings: Settings, host: str = "127.0.0.1", port: int = 0
) -> AsyncIterator[Service]:
    async with AsyncExitStack() as stack:
        service = Service(name, settings, stack)
        stack.push_async_callback(asyncio.to_thread, service.tracer.close)
        try:
            await start(service)
            if settings.metrics_port:
                await _listen(stack, metrics_app(), settings.metrics_host, settings.metrics_port)
            service.port = await _listen(stack, service.app, host, port, **service.server_options)
            log.info("started", service=name, port=service.port)
            yield service
        finally:
            service.stopping.set()


def serve(name: str, start: Start, settings: Settings, host: str, port: int) -> None:
    """Runs a service as this process, until SIGTERM, SIGINT or the death of one of its loops."""

    async def until_stopped() -> BaseException | None:
        async with running(name, start, settings, host, port) as service:
            # A batch makes many short-lived objects, for which the collector would walk every
            # module again and again.
            gc.freeze()
            gc.set_threshold(20_000)
            for number in (signal.SIGTERM, signal.SIGINT):
                asyncio.get_running_loop().add_signal_handler(number, service.stopping.set)
            await service.stopping.wait()
        return service.failure

    configure_logging(name, settings)
    _allow_many_connections()
    if failure := uvloop.run(until_stopped()):
        raise EarmarkError(f"{name} stopped: {failure or type(failure).__name__}")
    log.info("stopped")


def _allow_many_connections() -> None:
    """Under the usual limit of 1,024 open files, one user's share of sockets would be all."""
    soft, hard = limits.getrlimit(limits.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == limits.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            limits.setrlimit(limits.RLIMIT_NOFILE, (wanted, hard))


async def _listen(
    stack: AsyncExitStack, app: web.Application, host: str, port: int, **options: Any
) -> int:
    # aiohttp's access log would print query strings, which hold tokens and signatures.
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=SHUTDOWN_SECONDS, **options)
    await runner.setup()
    stack.push_async_callback(runner.cleanup)
    try:
        await web.TCPSite(runner, host, port, backlog=1024).start()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise EarmarkError(f"Port {port} is taken. Free it, or choose another.") from None
        raise EarmarkError(f"Cannot listen on {host}:{port}: {error.strerror}.") from None
    return int(runner.addresses[0][1])


async def _passes(check: Check) -> bool:
    try:
        return await asyncio.wait_for(check(), CHECK_SECONDS)
    except Exception:
        return False
