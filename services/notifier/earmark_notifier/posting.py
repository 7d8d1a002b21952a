"""One try: signing a webhook, posting it, and reading the start of the answer."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

import aiohttp
from multidict import CIMultiDict
from standardwebhooks import Webhook

from earmark_core.postgres.text import storable
from earmark_core.runtime.tracing import Trace
from earmark_core.security.address_guard import ForbiddenAddress
from earmark_core.security.encryption import Cipher, KeyUnavailable
from earmark_core.security.outbound import as_written
from earmark_core.webhooks.credentials import Credentials
from earmark_notifier.delivery import Delivery, Outcome

KEPT_CHARACTERS = 1024
# More than is kept, so that a header's value that the cut would split is still recognised.
_READ_BYTES = 16 * 1024
_BODY_SECONDS = 1
_SHORTEST_SECRET = 8
# In words of our own, as the library's would quote the URL.
_CAUSES: dict[type[Exception], str] = {
    TimeoutError: "The endpoint did not answer in time.",
    aiohttp.ClientConnectorDNSError: "The host's name does not resolve.",
    aiohttp.ClientSSLError: "The endpoint's TLS certificate or handshake is not valid.",
    aiohttp.ClientHttpProxyError: "Earmark's proxy refuses the endpoint, or cannot reach it.",
    aiohttp.ClientConnectorError: "The endpoint takes no connection.",
    aiohttp.InvalidURL: "The URL is malformed.",
}


class Poster:
    def __init__(self, http: aiohttp.ClientSession, cipher: Cipher, timeout: float) -> None:
        self._http = http
        self._cipher = cipher
        self._timeout = aiohttp.ClientTimeout(total=timeout)

    async def post(self, delivery: Delivery, trace: Trace) -> Outcome:
        try:
            credentials = Credentials.unseal(delivery.credentials, self._cipher)
        except KeyUnavailable as error:
            return Outcome(str(error), is_our_fault=True)
        body = delivery.body()
        headers = CIMultiDict({"User-Agent": "Earmark", "Accept-Encoding": "identity"})
        headers.update(credentials.headers)
        headers.update(trace.headers | _describing(str(delivery.id), body, credentials))
        try:
            async with self._http.post(
                as_written(delivery.url),
                data=body,
                headers=headers,
                allow_redirects=False,
                timeout=self._timeout,
            ) as response:
                start = await _start_of(response)
        except ForbiddenAddress as error:
            return Outcome(str(error))
        except aiohttp.ClientProxyConnectionError:
            return Outcome("Earmark's proxy takes no connection.", is_our_fault=True)
        except (aiohttp.ClientError, OSError) as error:
            known = (cause for kind, cause in _CAUSES.items() if isinstance(error, kind))
            return Outcome(next(known, "The endpoint hung up, or its answer was not HTTP."))
        kept = storable(_without(credentials.headers.values(), start), KEPT_CHARACTERS)
        retry_after = response.headers.get("Retry-After")
        return Outcome(_fault_of(response.status), response.status, kept, retry_after)


def _describing(id: str, body: bytes, credentials: Credentials) -> dict[str, str]:
    now = datetime.now(UTC)
    signers = map(Webhook, credentials.signing_secrets(now))
    return {
        "Content-Type": "application/json",
        "webhook-id": id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(signer.sign(id, now, body) for signer in signers),
    }


async def _start_of(response: aiohttp.ClientResponse) -> str:
    """The status has decided already, so a body that is slow, endless or broken is no failure."""
    start = b""
    with suppress(aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError):
        async with asyncio.timeout(_BODY_SECONDS):
            while chunk := await response.content.read(_READ_BYTES - len(start)):
                start += chunk
    return start.decode(errors="replace")


def _without(header_values: Iterable[str], answer: str) -> str:
    """An endpoint may quote the token that it refuses, with or without its `Bearer`."""
    secrets = {part for value in header_values for part in (value, *value.split())}
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            answer = answer.replace(secret, "[hidden]")
    return answer


def _fault_of(status: int) -> str | None:
    if 200 <= status < 300:
        return None
    redirect = " Redirects are not followed." if 300 <= status < 400 else ""
    return f"The endpoint answered {status}.{redirect}"
