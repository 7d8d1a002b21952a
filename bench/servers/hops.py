"""The HTTP side of a job, as the floor and the peer both do it."""

import json
import time
from datetime import timedelta
from functools import lru_cache
from typing import Any

import aiohttp
import jwt
from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic_core import from_json, to_json

from bench.keys import JWT_SECRET, PROVIDER_KEY, URL_SECRET, WEBHOOK_PATH, WEBHOOK_SECRET
from earmark.stack.ports import LOOPBACK
from earmark_contracts import signature
from earmark_core.storage.signing import UrlSigner


def job_routes(request: Handler, webhook: Handler, read: Handler) -> list[web.RouteDef]:
    return [
        web.post("/v1/transcriptions", request),
        web.post(WEBHOOK_PATH, webhook),
        web.get("/v1/transcriptions/{id}/transcript", read),
    ]


def caller(request: web.Request) -> str:
    try:
        claims = _claims(request.headers.get("Authorization", "").removeprefix("Bearer "))
    except jwt.InvalidTokenError:
        raise web.HTTPUnauthorized from None
    if claims["exp"] < time.time():
        raise web.HTTPUnauthorized
    return str(claims["sub"])


@lru_cache(maxsize=1024)
def _claims(token: str) -> dict[str, Any]:
    return jwt.decode(token, JWT_SECRET, ["HS256"])


async def verified_result(request: web.Request) -> tuple[str, bytes]:
    """The job that a webhook names, and its transcript's JSON."""
    body, header = await request.read(), request.headers.get(signature.HEADER, "")
    if reason := signature.why_rejected(body, header.encode(), [WEBHOOK_SECRET], time.time()):
        raise web.HTTPUnauthorized(text=reason)
    data = from_json(body)["data"]
    return data["webhook_metadata"]["job"], to_json(data["transcription"])


class Submitter:
    def __init__(self, provider_url: str, own_port: int) -> None:
        self._url = f"{provider_url}/{own_port}/v1/speech-to-text"
        self._own_url = f"http://{LOOPBACK}:{own_port}"
        self._signer = UrlSigner(URL_SECRET)
        self._http = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),
            cookie_jar=aiohttp.DummyCookieJar(),
            headers={"xi-api-key": PROVIDER_KEY},
            raise_for_status=True,
        )

    async def submit(self, job: str, key: str) -> str:
        fields = {
            "model_id": "scribe_v2",
            "source_url": self._signer.url(self._own_url, key, timedelta(hours=6), "audio/ogg"),
            "webhook": "true",
            "webhook_metadata": json.dumps({"job": job}),
        }
        form = aiohttp.FormData(fields, default_to_multipart=True)()
        # In one piece, as Earmark sends it.
        body = aiohttp.BytesPayload(await form.as_bytes(), content_type=form.content_type)
        async with self._http.post(self._url, data=body) as response:
            return str(from_json(await response.read())["request_id"])
