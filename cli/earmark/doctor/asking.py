"""One GET, with a short patience and no second try."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import aiohttp

from earmark.doctor.findings import PATIENCE_SECONDS
from earmark_core.errors import EarmarkError
from earmark_core.security.outbound import outbound_session


class NoAnswer(Exception):
    pass


class Answer(NamedTuple):
    status: int
    json: dict[str, Any]
    """Empty where the body is no JSON object."""


async def ask(
    base_url: str, path: str, headers: Mapping[str, str] | None = None, *, direct: bool = False
) -> Answer:
    """`direct` is for a server that the services reach without a proxy."""
    timeout = aiohttp.ClientTimeout(PATIENCE_SECONDS)
    try:
        async with (
            outbound_session(
                direct=[base_url] if direct else [], timeout=timeout, headers=headers
            ) as http,
            # A redirect would carry the key to another host.
            http.get(base_url.rstrip("/") + path, allow_redirects=False) as response,
        ):
            body = await response.read()
    except EarmarkError as error:
        raise NoAnswer(str(error)) from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        raise NoAnswer(f"{base_url} does not answer: {_cause(error)}.") from None
    parsed = None
    with suppress(ValueError, RecursionError):
        parsed = json.loads(body)
    return Answer(response.status, parsed if isinstance(parsed, dict) else {})


def _cause(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientProxyConnectionError):
        return f"the proxy at {error.host}:{error.port} takes no connection"
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return f"the proxy answered {error.status}"
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return "its certificate is not trusted (SSL_CERT_FILE names a private authority)"
    if isinstance(error, aiohttp.ClientConnectorError):
        return "nothing listens there" if _is_refusal(error) else str(error.os_error)
    if isinstance(error, TimeoutError):
        return f"{PATIENCE_SECONDS} s passed"
    if isinstance(error, aiohttp.InvalidURL | aiohttp.NonHttpUrlClientError):
        return "it is no http:// or https:// URL"
    # The type alone: the text may quote a header, and with it the key.
    return type(error).__name__


def _is_refusal(error: aiohttp.ClientConnectorError) -> bool:
    return isinstance(error.os_error, ConnectionRefusedError)
