"""Sessions for calls that leave Earmark: through the proxy, and trusting `SSL_CERT_FILE`."""

import os
import re
import ssl
from collections.abc import Iterable
from functools import cache
from typing import Any
from urllib.parse import quote, urljoin

import aiohttp
from multidict import CIMultiDictProxy
from yarl import URL

from earmark_contracts.errors import EarmarkError
from earmark_outbound.proxies import Proxies, send_through

_NOT_FOR_A_URL = re.compile(r'[^!-~]+|["<>]|%(?![0-9A-Fa-f]{2})')
_RELATIVE_PATH = re.compile(r"[^:/?#]+(?:[/?#]|$)")


def outbound_session(
    *,
    direct: Iterable[str | None] = (),
    proxies: Proxies | None = None,
    connector_options: dict[str, Any] | None = None,
    **options: Any,
) -> aiohttp.ClientSession:
    """For addresses that an operator sets. Users' URLs need `guarded_session`.

    The servers at the `direct` URLs are Earmark's own, and are never reached through a proxy.
    `connector_options` go to `TCPConnector`, and `options` to `ClientSession`.
    """
    chosen = proxies or Proxies.from_environment()
    own = {_server(url) for url in direct if url}

    async def route(
        request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        # A redirect's target comes as its server wrote it, spaces and all.
        request.url = as_written(str(request.url))
        request.headers["Host"] = request.url.host_port_subcomponent or ""
        if (proxy := chosen.for_url(request.url)) and _server(request.url) not in own:
            send_through(proxy, request)
        return await send(request)

    authorities = _trusting(os.environ.get("SSL_CERT_FILE"))
    return aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(ssl=authorities, **connector_options or {}),
        middlewares=(route, *options.pop("middlewares", ())),
        cookie_jar=aiohttp.DummyCookieJar(),
        requote_redirect_url=False,
        response_class=_Response,
        # aiohttp's own reading of the environment would also send what ~/.netrc holds.
        trust_env=False,
        **options,
    )


def as_written(url: str) -> URL:
    """Keeps the path's and query's bytes, which may be signed. aiohttp would rewrite a `str`.

    Only what cannot stand in a URL, such as a space, is escaped. Raises `aiohttp.InvalidURL`.
    """
    try:
        parsed, raw = URL(url), URL(url, encoded=True)
        return URL.build(
            scheme=parsed.scheme,
            authority=parsed.raw_authority,
            path=_escaped(raw.raw_path),
            query_string=_escaped(raw.raw_query_string),
            encoded=True,
        )
    except ValueError as error:
        raise aiohttp.InvalidURL(url) from error


class _Response(aiohttp.ClientResponse):
    """Resolves a redirect such as `next.mp3` itself. yarl would decode the folders before it."""

    @property
    def headers(self) -> CIMultiDictProxy[str]:
        headers = super().headers
        if self.status // 100 == 3 and _RELATIVE_PATH.match(target := headers.get("Location", "")):
            resolved = headers.copy()
            resolved["Location"] = urljoin(str(self.url), f"./{target}")
            return CIMultiDictProxy(resolved)
        return headers


def _escaped(text: str) -> str:
    return _NOT_FOR_A_URL.sub(lambda found: quote(found[0], errors="surrogateescape"), text)


def _server(url: str | URL) -> tuple[str | None, int | None] | None:
    try:
        return URL(url).raw_host, URL(url).port
    except ValueError:
        return None


@cache
def _trusting(file: str | None) -> ssl.SSLContext | bool:
    """OpenSSL reads the variable too, but passes over a file that it cannot use in silence."""
    if not file:
        return True
    try:
        context = ssl.create_default_context(cafile=file)
    except OSError as error:
        cause = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise EarmarkError(f"SSL_CERT_FILE names {file}, which cannot be used: {cause}.") from None
    if folder := ssl.get_default_verify_paths().capath:
        context.load_verify_locations(capath=folder)
    context.set_alpn_protocols(["http/1.1"])
    return context
