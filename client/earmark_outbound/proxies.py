"""Which forward proxy a request goes through, by `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`."""

from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from urllib.request import getproxies_environment

import aiohttp
from multidict import CIMultiDict
from yarl import URL

from earmark_contracts.errors import EarmarkError


@dataclass(frozen=True)
class Proxies:
    http: URL | None = None
    https: URL | None = None
    exempt: tuple[str, ...] = ()
    """The entries of `NO_PROXY`."""

    @classmethod
    def from_environment(cls) -> "Proxies":
        """Where a variable is set in both letter cases, the lower one wins."""
        given = getproxies_environment()
        exempt = tuple(given.get("no", "").lower().replace(",", " ").split())
        return cls(_parsed("http", given), _parsed("https", given), exempt)

    def for_url(self, url: URL) -> URL | None:
        proxy = self.https if url.scheme in ("https", "wss") else self.http
        host = (url.raw_host or "").rstrip(".")
        if proxy is None or host == "localhost":
            return None
        # A proxy on another machine would take a loopback address for its own.
        if is_loopback(url) and not is_loopback(proxy):
            return None
        return None if any(_covers(entry, host, url.port) for entry in self.exempt) else proxy


def is_loopback(url: URL | str) -> bool:
    host = ""
    with suppress(ValueError):
        host = (URL(url).raw_host or "").rstrip(".")
        address = ip_address(host)
        return address.is_loopback or address.is_unspecified
    return host.rpartition(".")[2] == "localhost"


def send_through(proxy: URL, request: aiohttp.ClientRequest) -> None:
    """The proxy's password goes in a header, since aiohttp's errors quote the proxy's URL."""
    headers: CIMultiDict[str] = CIMultiDict()
    if proxy.user or proxy.password:
        credentials = aiohttp.encode_basic_auth(proxy.user or "", proxy.password or "")
        # Inside a tunnel, the request's own headers would reach the server.
        (headers if request.is_ssl() else request.headers)["Proxy-Authorization"] = credentials
    request.update_proxy(proxy.origin(), None, headers)


def _parsed(scheme: str, given: dict[str, str]) -> URL | None:
    if not (text := given.get(scheme, "").strip()):
        return None
    with suppress(ValueError):
        proxy = URL(text if "://" in text else f"http://{text}")
        if proxy.scheme in ("http", "https") and proxy.host and ":" not in (proxy.user or ""):
            return proxy
    raise EarmarkError(
        f"{scheme.upper()}_PROXY (or {scheme}_proxy) must look like http://proxy.example.com:3128, "
        "with any user and password percent-encoded. SOCKS proxies are not supported."
    )


def _covers(entry: str, host: str, port: int | None) -> bool:
    """An entry is `*`, a network, or an address or domain with or without a port."""
    name = entry if entry.count(":") > 1 and "]" not in entry else entry.removesuffix(f":{port}")
    with suppress(ValueError):
        return ip_address(host) in ip_network(name.strip("[]"), strict=False)
    return name == "*" or f".{host}".endswith("." + name.removeprefix("*").strip("."))
