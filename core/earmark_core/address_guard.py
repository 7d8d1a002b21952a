"""Keeps users' URLs away from private addresses, by checking the address that is dialled."""

import asyncio
import socket
from collections.abc import Sequence
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import Any

import aiohttp
from aiohttp.abc import ResolveResult
from yarl import URL

from earmark_core.errors import EarmarkError

Address = IPv4Address | IPv6Address
Networks = Sequence[IPv4Network | IPv6Network]
_RESOLVE_SECONDS = 5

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
    allowed_networks: Networks, *, limit: int = 100, limit_per_host: int = 0, **options: Any
) -> aiohttp.ClientSession:
    """A session whose requests and redirects raise `ForbiddenAddress` before a forbidden dial.

    The limits are on open connections, with 0 for none. `options` go to `ClientSession`.
    """

    async def check_request(
        request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        _check_as_written(request.url, allowed_networks)
        return await send(request)

    def checked_socket(info: aiohttp.AddrInfoType) -> socket.socket:
        # The last word, whichever way the address came.
        family, kind, protocol, _, (host, *_) = info
        _check(str(host), ip_address(host), allowed_networks)
        return socket.socket(family, kind, protocol)

    connector = aiohttp.TCPConnector(
        resolver=_GuardedResolver(allowed_networks),
        socket_factory=checked_socket,
        limit=limit,
        limit_per_host=limit_per_host,
    )
    return aiohttp.ClientSession(
        connector=connector,
        middlewares=(*options.pop("middlewares", ()), check_request),
        cookie_jar=aiohttp.DummyCookieJar(),
        trust_env=False,
        **options,
    )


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
