"""Other addresses go only to the classifier. All that could be dialled is the test's own server."""

from ipaddress import ip_address, ip_network

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from earmark_core.security.address_guard import (
    ForbiddenAddress,
    check_url,
    guarded_session,
    why_forbidden,
)

LOOPBACK = [ip_network("127.0.0.1/32")]
SPELLINGS = [
    "127.0.0.1",
    "localhost",
    "LOCALHOST",
    "2130706433",
    "0x7f000001",
    "0177.0.0.1",
    "127.1",
    "127.0.0.1.",
    "①②⑦.0.0.1",
    "[::ffff:127.0.0.1]",
    "[::ffff:7f00:1]",
    "user@127.0.0.1",
]


@pytest.fixture
async def server():
    """Notes each request in `seen`, sets a cookie, and redirects to `?to=`."""

    async def answer(request):
        site.seen.append(request)
        if "to" in request.query:
            raise web.HTTPFound(request.query["to"])
        return web.Response(text="hello", headers={"Set-Cookie": "visit=1"})

    async with RawTestServer(answer, host="127.0.0.1") as site:
        site.seen = []
        yield site


@pytest.mark.parametrize(
    ("kind", "addresses"),
    {
        "loopback": "127.0.0.1 127.255.0.9 ::1 ::ffff:127.0.0.1 64:ff9b::7f00:1 2002:7f00:1::",
        "private": "10.0.0.1 172.31.255.255 192.168.1.1 fd00::1 fec0::1 ::ffff:10.0.0.1",
        "link-local": "169.254.0.1 fe80::1 fe80::1%eth0 64:ff9b::a9fe:1",
        "carrier-grade NAT": "100.64.0.0 100.127.255.255",
        "multicast": "224.0.0.1 ff02::1",
        "documentation": "192.0.2.1 2001:db8::1",
        "reserved": "0.0.0.0 255.255.255.255 198.18.0.1 :: ::7f00:1 64:ff9b:1::1 2001::1 100::1",
        None: "8.8.8.8 172.32.0.0 100.128.0.0 2606:4700::1 ::ffff:8.8.8.8 64:ff9b::808:808",
    }.items(),
)
def test_addresses_are_classified(kind, addresses):
    found = {text: why_forbidden(ip_address(text), []) for text in addresses.split()}
    assert found == dict.fromkeys(found, kind)


def test_an_allowed_network_opens_its_own_addresses_only():
    allowed = [ip_network("10.1.0.0/16")]
    assert why_forbidden(ip_address("10.1.2.3"), allowed) is None
    assert why_forbidden(ip_address("::ffff:10.1.2.3"), allowed) is None
    assert why_forbidden(ip_address("10.2.0.0"), allowed) == "private"


@pytest.mark.parametrize("host", SPELLINGS)
async def test_loopback_is_refused_in_any_spelling(server, host):
    url = f"http://{host}:{server.port}/"
    with pytest.raises(ForbiddenAddress, match="loopback"):
        await check_url(url, [])
    async with guarded_session([]) as session:
        with pytest.raises(ForbiddenAddress, match="loopback"):
            await session.get(url)
    assert server.seen == []


async def test_the_dial_is_guarded_even_where_a_request_drops_the_middleware(server):
    async with guarded_session([]) as session:
        with pytest.raises(ForbiddenAddress):
            await session.get(server.make_url("/"), middlewares=())
    assert server.seen == []


async def test_an_allowed_localhost_is_reached_with_no_cookies_and_no_proxy(server, monkeypatch):
    monkeypatch.setenv("http_proxy", str(server.make_url("/")))
    monkeypatch.setenv("no_proxy", "")
    url = f"http://localhost:{server.port}/page"
    await check_url(url, LOOPBACK)
    async with guarded_session(LOOPBACK) as session:
        for _ in range(2):
            async with session.get(url) as response:
                assert await response.text() == "hello"
    assert [(r.raw_path, r.headers.get("Cookie")) for r in server.seen] == [("/page", None)] * 2


async def test_each_redirect_is_checked(server):
    # Once the first request is in, the network is closed, so the redirect leads to a forbidden one.
    allowed = list(LOOPBACK)

    async def close_network(*_):
        allowed.clear()

    watcher = aiohttp.TraceConfig()
    watcher.on_request_redirect.append(close_network)
    async with guarded_session(allowed, trace_configs=[watcher]) as session:
        with pytest.raises(ForbiddenAddress):
            await session.get(server.make_url("/"), params={"to": f"//localhost:{server.port}/in"})
    assert [request.path for request in server.seen] == ["/"]


@pytest.mark.parametrize(
    "url",
    [
        "",
        "localhost/hook",
        "file:///recording.wav",
        "ws://localhost/",
        "http://",
        "http://[::1",
        "http://localhost:99999/",
        "http://local..host/",
        "http://local\0host/",
        f"http://{'a' * 64}.localhost/",
    ],
)
async def test_what_is_no_http_url_is_refused(url):
    with pytest.raises(ForbiddenAddress, match="URL"):
        await check_url(url, LOOPBACK)
