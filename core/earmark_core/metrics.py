"""The Prometheus endpoint, and the metrics that several services feed."""

from aiohttp import web
from prometheus_client import Histogram
from prometheus_client.aiohttp import make_aiohttp_handler

STAGE_SECONDS = Histogram(
    "earmark_stage_seconds",
    "How long a job spent in a stage.",
    ["stage"],
    buckets=(0.01, 0.05, 0.25, 1, 5, 15, 60, 300, 900, 3600, 14400),
)


def metrics_app() -> web.Application:
    app = web.Application()
    app.router.add_get("/metrics", make_aiohttp_handler())
    return app
