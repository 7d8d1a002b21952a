from contextlib import AsyncExitStack

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from earmark_api.service import start
from earmark_core.postgres.database import open_database
from earmark_core.runtime.service import running
from earmark_core.settings import Settings
from tests.api.harness import SECRET, Api


@pytest.fixture
async def resources():
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def api_settings(database_url, tmp_path):
    return {
        "database_url": database_url,
        "data_dir": tmp_path / "data",
        "jwt_secret": SECRET,
        "rate_limit_per_minute": 1_000_000,
    }


@pytest.fixture
async def attach(api_settings, resources):
    """Gives the harness for an API that listens on a port."""
    database = await resources.enter_async_context(open_database(Settings(**api_settings)))

    async def attach(port, settings, service=None):
        http = aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0))
        await resources.enter_async_context(http)
        return Api(port, settings, http, database, service)

    return attach


@pytest.fixture
def make_api(api_settings, resources, attach):
    """Each call starts another replica on the same database and folder."""

    async def make(**overrides):
        settings = Settings(**api_settings | overrides)
        service = await resources.enter_async_context(running("api", start, settings))
        return await attach(service.port, settings, service)

    return make


@pytest.fixture
async def api(make_api):
    return await make_api()


@pytest.fixture
def alice(api):
    return api.user("alice")


@pytest.fixture
def serve(resources):
    """Starts a loopback server that answers every GET with one handler, and gives its URL."""

    async def serve(handler, host="127.0.0.1"):
        app = web.Application()
        app.router.add_get("/{path:.*}", handler)
        server = await resources.enter_async_context(TestServer(app, host=host))
        return f"http://{host}:{server.port}"

    return serve
