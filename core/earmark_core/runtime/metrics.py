"""The Prometheus endpoint, and the metrics that several services feed."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable
from contextlib import asynccontextmanager
from typing import Any

from aiohttp import web
from prometheus_client import REGISTRY, Histogram, Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

Measure = Callable[[], Coroutine[Any, Any, Iterable[Metric]]]
_MEASURE_SECONDS = 9

STAGE_SECONDS = Histogram(
    "earmark_stage_seconds",
    "How long a job spent in a stage.",
    ["stage"],
    buckets=(0.01, 0.05, 0.25, 1, 5, 15, 60, 300, 900, 3600, 14400),
)


def metrics_app() -> web.Application:
    app = web.Application()
    app.router.add_get("/metrics", _scrape)
    return app


@asynccontextmanager
async def measuring_on_scrape(measure: Measure) -> AsyncIterator[None]:
    """For figures that take I/O to learn, and so cost nothing while nobody asks."""
    collector = _OnScrape(measure)
    REGISTRY.register(collector)
    try:
        yield
    finally:
        REGISTRY.unregister(collector)


class _OnScrape(Collector):
    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self._loop = asyncio.get_running_loop()

    def describe(self) -> Iterable[Metric]:
        """Keeps the registry from collecting when this is registered."""
        return []

    def collect(self) -> Iterable[Metric]:
        measuring = asyncio.run_coroutine_threadsafe(self._measure(), self._loop)
        return measuring.result(_MEASURE_SECONDS)


async def _scrape(request: web.Request) -> web.Response:
    encode, content_type = choose_encoder(request.headers.get("Accept", ""))
    # In a thread, as a collector may wait for work on this loop.
    body = await asyncio.to_thread(encode, REGISTRY)
    return web.Response(body=body, headers={"Content-Type": content_type})
