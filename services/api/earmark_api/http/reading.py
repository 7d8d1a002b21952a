"""Reading what a client sends, within limits, and naming what is wrong with it."""

import asyncio
import json
from collections.abc import Awaitable, Mapping
from typing import TypeVar

from aiohttp import web
from aiohttp.http import HttpProcessingError
from pydantic import BaseModel, ValidationError

from earmark_api.problems import Problem

Model = TypeVar("Model", bound=BaseModel)
Result = TypeVar("Result")
JSON_BYTES = 2**20
JSON_LEVELS = 32
_SILENCE_SECONDS = 60


async def received(read: Awaitable[Result]) -> Result:
    """Awaits a read of the request's body, whose failure is the client's."""
    try:
        async with asyncio.timeout(_SILENCE_SECONDS):
            return await read
    except TimeoutError:
        detail = f"Nothing more of the body came for {_SILENCE_SECONDS} seconds."
        raise Problem(408, "request_timeout", detail) from None
    except (OSError, HttpProcessingError, web.RequestPayloadError):
        detail = "The body was cut short, or is not encoded as its headers say."
        raise Problem(400, "malformed_body", detail) from None


def validated(model: type[Model], fields: Mapping[str, object]) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise Problem.from_validation(error, list(model.model_fields)) from None


def query_fields(request: web.Request) -> dict[str, str]:
    fields: dict[str, str] = {}
    for name, value in request.query.items():
        if fields.setdefault(name, value) != value:
            raise Problem.in_field(name, "It is given twice, with different values.")
    return fields


async def read_json(request: web.Request, model: type[Model], head: bytes = b"") -> Model:
    """Takes any content type, as `curl -d` calls JSON a form. `head` was read before."""
    body = bytearray(head)
    while max(len(body), request.content_length or 0) <= JSON_BYTES:
        if request.content.at_eof():
            return _parsed(_decoded(bytes(body), request.charset).strip() or "{}", model)
        body += await received(request.content.readany())
    raise Problem(413, "too_large", "A JSON body may take at most 1 MiB.")


def _decoded(body: bytes, charset: str | None) -> str:
    # The bytes know better than the header, where they have a mark or the NULs of UTF-16.
    detected = json.detect_encoding(body)
    encoding = detected if detected != "utf-8" or not charset else charset
    try:
        return body.decode(encoding)
    except LookupError:
        raise Problem(415, "unknown_charset", "The charset is unknown. Send UTF-8.") from None
    except ValueError:
        detail = f"The body is not {encoding} text. Send JSON in UTF-8, or name its charset."
        raise Problem(400, "malformed_body", detail) from None


def _parsed(text: str, model: type[Model]) -> Model:
    if text.count("{") + text.count("[") > JSON_LEVELS and _is_too_deep(text):
        raise Problem(422, "too_deep", f"JSON may be nested at most {JSON_LEVELS} levels deep.")
    try:
        return model.model_validate_json(text, strict=True)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        if first["type"] == "json_invalid":
            raise Problem(400, "malformed_body", f"{first['msg']}.") from None
        raise Problem.from_validation(error, list(model.model_fields)) from None


def _is_too_deep(text: str) -> bool:
    try:
        level = [json.loads(text)]
    except RecursionError:
        return True
    except ValueError:
        return False
    for _ in range(JSON_LEVELS):
        level = [
            child
            for parent in level
            if isinstance(parent, dict | list)
            for child in (parent.values() if isinstance(parent, dict) else parent)
        ]
    return any(isinstance(value, dict | list) for value in level)
