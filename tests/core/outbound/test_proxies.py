import asyncio
import json
import os
import sys

import aiohttp
import pytest
from aiohttp.test_utils import TestServer as Server
from yarl import URL

from earmark.client import Client
from earmark.doctor.asking import NoAnswer, ask
from earmark_api.auth.jwks import KeySet
from earmark_core.errors import EarmarkError
from earmark_core.security.outbound import outbound_session
from earmark_kickoff.providers.calling import call, provider_session
from earmark_kickoff.providers.interface import Unavailable
from earmark_outbound.proxies import Proxies


@pytest.mark.parametrize(
    ("no_proxy", "url", "is_direct"),
    [
        ("", "http://a.test", False),
        ("", "http://localhost:1", True),
        ("", "http://127.0.0.1:1", True),
        ("", "http://[::1]:1", True),
        ("*", "http://a.test", True),
        ("b.test, A.test", "http://x.a.test", True),
        (".a.test", "http://a.test", True),
        ("*.a.test", "http://x.a.test.", True),
        ("a.test", "http://xa.test", False),
        ("a.test:80", "http://a.test", True),
        ("a.test:81", "http://a.test", False),
        ("10.0.0.0/8", "http://10.1.2.3", True),
        ("10.0.0.0/8", "http://192.0.2.1", False),
        ("fd00::80", "http://[fd00::80]", True),
        ("[fd00::1]:81", "http://[fd00::1]:81", True),
    ],
)
def test_what_goes_past_the_proxy(monkeypatch, no_proxy, url, is_direct):
    monkeypatch.setenv("http_proxy", "proxy.test:3128")
    monkeypatch.setenv("NO_PROXY", no_proxy)

    chosen = Proxies.from_environment().for_url(URL(url))

    assert chosen == (None if is_direct else URL("http://proxy.test:3128"))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("HTTPS_PROXY", "socks5://me:hush@proxy.test"),
        ("HTTP_PROXY", "http://me:hush@proxy.test:port"),
        ("SSL_CERT_FILE", "/no/such.pem"),
        ("SSL_CERT_FILE", __file__),
    ],
)
async def test_an_unusable_variable_is_named(monkeypatch, name, value):
    monkeypatch.setenv(name, value)

    with pytest.raises(EarmarkError, match=name) as raised:
        outbound_session()

    assert "hush" not in str(raised.value)


async def test_a_job_completes_through_a_proxy_and_a_private_authority(
    proxy, tls, provider, make_stack
):
    secure = Server(provider.app, host="127.0.0.1")
    await secure.start_server(ssl=tls)
    server = f"site.test:{secure.port}"
    try:
        stack = await make_stack(elevenlabs_base_url=f"https://{server}")
        async with Client(stack.url(), stack.token()) as client:
            await client.request("GET", "/v1/recordings")

        await stack.reaches(await stack.request(), "completed")
    finally:
        await secure.close()

    assert set(proxy.seen) == {f"CONNECT {server}"}
    assert set(proxy.credentials) == {aiohttp.encode_basic_auth("me", "hush@")}


async def test_the_engine_is_reached_directly_whatever_its_name(proxy, provider, make_stack):
    url = provider.url.replace("127.0.0.1", "site.test")
    key = provider.settings["elevenlabs_api_key"]
    stack = await make_stack(providers="local", engine_url=url, engine_api_key=key)

    await stack.request()

    await stack.job()
    assert proxy.seen == []


async def test_an_authority_that_is_not_named_is_not_trusted(make_site, tls, monkeypatch):
    site = await make_site(tls)
    monkeypatch.delenv("SSL_CERT_FILE")

    with pytest.raises(NoAnswer, match="SSL_CERT_FILE"):
        await ask(site.url, "/")


async def test_a_refused_tunnel_costs_nothing_and_shows_no_password(proxy, site):
    proxy.refusal = 407

    async with provider_session() as http:
        with pytest.raises(Unavailable, match="407") as raised:
            await call(http, "elevenlabs", "POST", f"https://site.test:{site.port}")

    assert "hush" not in str(raised.value)


async def test_netrc_is_not_read(proxy, site, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("default login me password mine")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))

    async with outbound_session() as http, http.get(site.url):
        assert "Authorization" not in site.seen[0].headers


async def test_the_jwks_comes_through_the_proxy(proxy, tls, make_site):
    keys = {"keys": [{"kty": "oct", "kid": "one", "k": "a" * 64}]}
    site = await make_site(tls, json.dumps(keys).encode())

    assert await KeySet(f"{site.url}/keys%28").find("one", "HS256")
    assert proxy.seen == [f"CONNECT site.test:{site.port}"]
    assert site.seen[0].raw_path == "/keys%28"


async def test_a_model_comes_through_the_proxy(proxy, tls, make_site, tmp_path):
    site = await make_site(tls, b"weights", {"ETag": '"abc"', "X-Repo-Commit": "a" * 40})
    # The hub's client reads its variables on import.
    script = "from earmark_engine.hub import download as d; print(d('a/b', 'c', str).read_text())"
    environment = {name: it for name, it in os.environ.items() if not name.startswith("HF_")}
    environment |= {"HF_ENDPOINT": site.url, "HF_HOME": str(tmp_path)}

    child = await asyncio.create_subprocess_exec(
        sys.executable, "-c", script, env=environment, stdout=asyncio.subprocess.PIPE
    )

    assert (await child.communicate())[0] == b"weights\n"
    assert f"CONNECT site.test:{site.port}" in proxy.seen
