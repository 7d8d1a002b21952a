"""Keeps users' URLs away from private addresses, by checking the address that is dialled."""

import asyncio
import socket
from collections.abc import Sequence
from contextlib import suppress
from contextvars import ContextVar
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import Any

import aiohttp
from aiohttp.abc import ResolveResult
from yarl import URL

from earmark_core.errors import EarmarkError
from earmark_core.security.outbound import outbound_session
from earmark_outbound.proxies import Proxies

Address = IPv4Address | IPv6Address
Networks = Sequence[IPv4Network | IPv6Network]
_RESOLVE_SECONDS = 5
# The proxy is the operator's choice and usually private. It is open to no user's URL for that.
_dialling_proxy = ContextVar("dialling_proxy", default=False)

# IANA's special-purpose ranges. The standard library's list differs between Python's releases.
_NOT_PUBLIC = {
    ip_network(cidr): kind
    for kind, cidrs in {
        "loopback": "127.0.0.0/8 ::1/128",
        "private": "10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 fc00::/7 fec0::/10",
        "link-local": "169.254.0.0/16 fe80::/10",
        "carrier-grade NAT": "100.64.0.0/10",
        "multicast": "224.0.0.0/4 ff00::/8",
        "documentation": "192.0.2.0/24 198.51.100.0/24 203.0.113.0/24 2001:db8::/32 3fff::/20",
        "reserved": "0.0.0.0/8 192.0.0.0/24 192.88.99.0/24 198.18.0.0/15 240.0.0.0/4 2001::/23",
        # Azure serves each machine's agent at this address, which looks public.
        "cloud platform": "168.63.129.16/32",
    }.items()
    for cidr in cidrs.split()
}
_PUBLIC_IPV6 = IPv6Network("2000::/3")
_NAT64 = IPv6Network("64:ff9b::/96")


class ForbiddenAddress(EarmarkError):
    """A user's URL leads where Earmark may not go."""


def why_forbidden(address: Address, allowed_networks: Networks) -> str | None:
    """The kind of address, such as `loopback`, or None where it may be dialled."""
    if any(address in network for network in allowed_networks):
        return None
    if isinstance(address, IPv6Address):
        if address in _NAT64:
            return why_forbidden(IPv4Address(address.packed[-4:]), allowed_networks)
        if carried := address.ipv4_mapped or address.sixtofour:
            return why_forbidden(carried, allowed_networks)
    for network, kind in _NOT_PUBLIC.items():
        if address in network:
            return kind
    return "reserved" if address.version == 6 and address not in _PUBLIC_IPV6 else None


def guarded_session(
    allowed_networks: Networks,
    *,
    limit: int = 100,
    limit_per_host: int = 0,
    proxy_resolves_names: bool = False,
    **options: Any,
) -> aiohttp.ClientSession:
    """A session whose requests and redirects raise `ForbiddenAddress` before a forbidden dial.

    A proxy is given the address that was checked, unless `proxy_resolves_names`.
    The limits are on open connections, with 0 for none. `options` go to `ClientSession`.
    """
    proxies = Proxies.from_environment()
    resolver = _GuardedResolver(allowed_networks)

    async def check_request(
        request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        name = _check_as_written(request.url, allowed_networks)
        if name and request.proxy:
            if proxy_resolves_names:
                await check_url(str(request.url), allowed_networks)
            else:
                await _pin(request, resolver, proxies)
        before = _dialling_proxy.set(request.proxy is not None)
        try:
            return await send(request)
        finally:
            _dialling_proxy.reset(before)

    def checked_socket(info: aiohttp.AddrInfoType) -> socket.socket:
        # The last word, whichever way the address came.
        family, kind, protocol, _, (host, *_) = info
        if not _dialling_proxy.get():
            _check(str(host), ip_address(host), allowed_networks)
        return socket.socket(family, kind, protocol)

    return outbound_session(
        proxies=proxies,
        connector_options={
            "resolver": resolver,
            "socket_factory": checked_socket,
            "limit": limit,
            "limit_per_host": limit_per_host,
        },
        middlewares=(*options.pop("middlewares", ()), check_request),
        **options,
    )


async def _pin(
    request: aiohttp.ClientRequest, resolver: "_GuardedResolver", proxies: Proxies
) -> None:
    """Puts a checked address in the name's place, as the proxy's DNS might give it another."""
    try:
        found = await resolver.resolve(request.host, 0, socket.AF_UNSPEC)
    except OSError as error:
        raise aiohttp.ClientConnectorDNSError(request.connection_key, error) from error
    # IPv4 first: whether the proxy has a route for IPv6 cannot be seen from here.
    address = min(found, key=lambda one: one["family"] != socket.AF_INET)["host"]
    pinned = request.url.with_host(address)
    if proxies.for_url(pinned):
        request.server_hostname = request.host.rstrip(".") if request.is_ssl() else None
        request.url = pinned
    else:
        request.update_proxy(None, None, None)
        request.headers.popall("Proxy-Authorization", None)


async def check_url(url: str, allowed_networks: Networks) -> None:
    """Raises `ForbiddenAddress` for a URL that a guarded session would refuse now. Dials nothing.

    A name that does not resolve passes: it may resolve later, and every dial is checked anyway.
    """
    try:
        parsed = URL(url)
    except ValueError:
        raise ForbiddenAddress("The URL is malformed.") from None
    if name := _check_as_written(parsed, allowed_networks):
        with suppress(OSError):
            async with asyncio.timeout(_RESOLVE_SECONDS):
                await _GuardedResolver(allowed_networks).resolve(name, 0, socket.AF_UNSPEC)


class _GuardedResolver(aiohttp.ThreadedResolver):
    """Answers with those of a name's addresses that may be dialled."""

    def __init__(self, allowed_networks: Networks) -> None:
        super().__init__()
        self._allowed = allowed_networks

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        found = await super().resolve(host, port, family)
        if _dialling_proxy.get():
            return found
        usable = [one for one in found if not why_forbidden(ip_address(one["host"]), self._allowed)]
        if found and not usable:
            _check(host, ip_address(found[0]["host"]), self._allowed)
        return usable


def _check_as_written(url: URL, allowed_networks: Networks) -> str | None:
    """Returns the host where it is a name, which only resolving it can judge."""
    host = url.raw_host
    if url.scheme not in ("http", "https") or not host:
        raise ForbiddenAddress("The URL must start with http:// or https:// and name a host.")
    labels = host.rstrip(".").split(".")
    if not host.isprintable() or " " in host or not all(0 < len(label) < 64 for label in labels):
        raise ForbiddenAddress("The URL's host is malformed.")
    try:
        address = ip_address(host)
    except ValueError:
        try:
            # Spellings such as 2130706433, 0x7f.1 and 127.1, on which parsers disagree.
            address = IPv4Address(socket.inet_aton(host.rstrip(".")))
        except OSError:
            return host
        _check(host, address, allowed_networks)
        raise ForbiddenAddress(f"Write the address {host} as {address}.") from None
    _check(host, address, allowed_networks)
    return None


def _check(host: str, address: Address, allowed_networks: Networks) -> None:
    if kind := why_forbidden(address, allowed_networks):
        raise ForbiddenAddress(
            f"{host} is a {kind} address, which users' URLs may not reach. "
            "Use a public one, or have its network added to EARMARK_ALLOWED_NETWORKS."
        )
