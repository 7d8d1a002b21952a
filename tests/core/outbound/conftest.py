"""Every server here is on loopback, and no name is looked up outside the test."""

import os
from contextlib import AsyncExitStack

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from tests.support.forward_proxy import ForwardProxy, private_authority
from tests.support.stack import silent_wav


@pytest.fixture(autouse=True)
def names(monkeypatch):
    """What the services' DNS answers. It knows no other name."""
    known = {"localhost": "127.0.0.1", "site.test": "127.0.0.1"}
    resolve = aiohttp.ThreadedResolver.resolve

    async def from_known(self, host, *arguments, **named):
        if host not in known:
            raise OSError(None, "no such name")
        return await resolve(self, known[host], *arguments, **named)

    monkeypatch.setattr(aiohttp.ThreadedResolver, "resolve", from_known)
    monkeypatch.setattr(aiohttp.connector, "DefaultResolver", aiohttp.ThreadedResolver)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    return known


@pytest.fixture
async def proxy(monkeypatch):
    async with ForwardProxy().running() as proxy:
        monkeypatch.setenv("HTTP_PROXY", f"http://me:hush%40@{proxy.address}")
        monkeypatch.setenv("https_proxy", f"me:hush%40@{proxy.address}")
        yield proxy


@pytest.fixture
def tls(tmp_path, monkeypatch):
    authority, context = private_authority(tmp_path, "site.test")
    monkeypatch.setenv("SSL_CERT_FILE", str(authority))
    return context


@pytest.fixture
async def make_site():
    """A site notes each request in `seen`, and redirects the paths in `moved`."""
    async with AsyncExitStack() as exits:

        async def make(tls=None, body=None, headers=None):
            async def answer(request):
                site.seen.append(request)
                if target := site.moved.get(request.path):
                    return web.Response(status=302, headers={"Location": target})
                return web.Response(body=body or silent_wav(), headers=headers)

            site = RawTestServer(answer, host="127.0.0.1")
            site.seen, site.moved = [], {}
            await site.start_server(ssl=tls)
            exits.push_async_callback(site.close)
            site.url = f"{site.scheme}://site.test:{site.port}"
            return site

        yield make


@pytest.fixture
async def site(make_site):
    return await make_site()
