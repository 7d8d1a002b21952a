"""Taking in a recording from a user's URL."""

from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager

import aiohttp
from aiohttp import web

from earmark_api.http.call import Call
from earmark_api.http.file_body import at_most, too_large
from earmark_api.problems import Problem
from earmark_api.recordings.intake import take_in
from earmark_contracts.api.recordings import RecordingLabels
from earmark_core.postgres.database import Row
from earmark_core.security.address_guard import ForbiddenAddress, check_url
from earmark_core.security.outbound import as_written

GUARDED_HTTP = web.AppKey("guarded_http", aiohttp.ClientSession)
"""For users' URLs."""
_TIMEOUT = aiohttp.ClientTimeout(total=3000, sock_connect=10, sock_read=30)


async def take_in_from_url(call: Call, field: str, url: str, labels: RecordingLabels) -> Row:
    """`field` is where the request has the URL, for errors to name."""
    backend = call.backend
    limit = backend.settings.max_upload_bytes
    with _fetching(field):
        await check_url(url, backend.settings.allowed_networks)
        response = await call.request.app[GUARDED_HTTP].get(as_written(url), timeout=_TIMEOUT)

    async def chunks() -> AsyncIterator[bytes]:
        with _fetching(field):
            async for chunk in response.content.iter_any():
                yield chunk

    async with response:
        if response.status != 200:
            raise Problem.in_field(field, f"Its server answered {response.status}.", "fetch_failed")
        if (response.content_length or 0) > limit:
            raise too_large(limit)
        filename = labels.filename or _offered_name(response)
        named = RecordingLabels(filename=filename, external_id=labels.external_id)
        return await take_in(call, at_most(limit, chunks()), lambda: named)


def _offered_name(response: aiohttp.ClientResponse) -> str:
    disposition = response.content_disposition
    return (disposition and disposition.filename) or response.url.name


@contextmanager
def _fetching(field: str) -> Iterator[None]:
    try:
        yield
    except ForbiddenAddress as error:
        raise Problem.in_field(field, str(error), "forbidden_address") from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        raise Problem.in_field(field, _cause(error), "fetch_failed") from None


def _cause(error: Exception) -> str:
    """In words of our own, as the library's would quote the URL and what the server sent."""
    causes: dict[type[Exception], str] = {
        TimeoutError: "Its server took too long.",
        aiohttp.ClientConnectorDNSError: "Its host's name does not resolve.",
        aiohttp.ClientSSLError: "Its server's TLS certificate or handshake is not valid.",
        aiohttp.ClientProxyConnectionError: "Earmark's proxy takes no connection.",
        aiohttp.ClientHttpProxyError: "Earmark's proxy refuses its server, or cannot reach it.",
        aiohttp.ClientConnectorError: "Its server takes no connection.",
        aiohttp.TooManyRedirects: "It redirects too many times.",
        aiohttp.RedirectClientError: "It redirects to something that is no http or https URL.",
        ValueError: "It is malformed.",
    }
    known = (cause for kind, cause in causes.items() if isinstance(error, kind))
    return next(known, "Its server's answer was cut short or malformed.")
