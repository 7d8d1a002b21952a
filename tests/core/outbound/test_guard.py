"""The address guard behind a proxy. The proxy's own address, 127.0.0.1, need not be allowed."""

from ipaddress import ip_network

import aiohttp
import pytest

from earmark_core.security.address_guard import ForbiddenAddress, guarded_session
from tests.notifier.subscribing import subscribe

LOOPBACK = [ip_network("127.0.0.1/32")]
ANOTHER = [ip_network("127.0.0.2/32")]


async def test_the_proxy_gets_the_checked_address_and_the_server_its_name(
    proxy, make_site, tls, names
):
    names["site.test"] = "127.0.0.2"
    plain, secure = await make_site(), await make_site(tls)
    plain.moved["/"] = f"{secure.url}/a%28"

    async with guarded_session(ANOTHER) as session, session.get(plain.url) as response:
        assert response.status == 200

    assert proxy.seen == [f"GET http://127.0.0.2:{plain.port}/", f"CONNECT 127.0.0.2:{secure.port}"]
    assert [request.host for request in plain.seen + secure.seen] == [
        f"site.test:{plain.port}",
        f"site.test:{secure.port}",
    ]
    assert "Proxy-Authorization" not in secure.seen[0].headers


@pytest.mark.parametrize("trusted", [False, True])
@pytest.mark.parametrize("host", ["127.0.0.1", "site.test", "localhost", "2130706433"])
async def test_a_redirect_to_a_forbidden_address_is_not_passed_on(proxy, site, host, trusted):
    site.moved["/"] = f"http://{host}:{site.port}/inner"

    async with guarded_session(ANOTHER, proxy_resolves_names=trusted) as session:
        with pytest.raises(ForbiddenAddress):
            await session.get(f"http://127.0.0.2:{site.port}/")

    assert (len(proxy.seen), len(site.seen)) == (1, 1)


async def test_a_name_that_only_the_proxy_knows_needs_the_setting(proxy, site):
    url = f"http://inner.test:{site.port}/"
    async with guarded_session([]) as session:
        with pytest.raises(aiohttp.ClientConnectorDNSError):
            await session.get(url)
    assert proxy.seen == []

    async with guarded_session([], proxy_resolves_names=True) as session, session.get(url):
        assert proxy.seen == [f"GET {url}"]


async def test_a_name_in_an_exempt_network_is_reached_directly(proxy, site, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.0/8")

    async with guarded_session(LOOPBACK) as session, session.get(site.url):
        assert proxy.seen == []
        assert "Proxy-Authorization" not in site.seen[0].headers


@pytest.mark.parametrize(("trusted", "host"), [(False, "127.0.0.1"), (True, "site.test")])
async def test_fetches_and_deliveries_use_the_proxy(
    proxy, tls, make_site, make_stack, trusted, host
):
    site = await make_site(tls)
    stack = await make_stack(
        ["api", "notifier"], allowed_networks="127.0.0.1/32", proxy_resolves_names=trusted
    )

    await stack.json("POST", "/v1/recordings", json={"url": site.url})
    subscription = await subscribe(stack, site.url)
    await subscription.send_test()
    await subscription.delivery("succeeded")

    assert proxy.seen == [f"CONNECT {host}:{site.port}"] * 2
