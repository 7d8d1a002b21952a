"""Reading a call: a form as OpenAI takes it, or JSON with the audio in base64."""

import asyncio
import base64
import json
from collections import defaultdict
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import get_origin

import msgspec
from aiohttp import BodyPartReader, web

from earmark_api.http.file_body import Upload, at_most, refuse_partial
from earmark_api.http.reading import received, validated
from earmark_api.problems import Problem
from earmark_contracts.api.openai import OpenAIForm

MOST_FIELDS = 2000
FIELD_BYTES = 8192
# Four speakers' samples come as data URLs.
ALL_FIELDS_BYTES = 16 * 2**20
# OpenAI's 25 MB, in base64. It is held in memory, as a form's file is not.
JSON_BYTES = 36 * 2**20
_LISTS = {name for name, it in OpenAIForm.model_fields.items() if get_origin(it.annotation) is list}
_READ = {*OpenAIForm.model_fields, "user_id"}

Values = defaultdict[str, list[str]]


@dataclass(slots=True)
class Submission:
    chunks: AsyncIterator[bytes]
    filename: str | None
    values: Values
    """The fields that are not empty. Those after the file are here once it has been read."""

    def form(self) -> OpenAIForm:
        given = self.values.items()
        return validated(OpenAIForm, {k: v if k in _LISTS else v[-1] for k, v in given})


async def read_submission(request: web.Request, limit: int) -> Submission:
    """Reads as far as the start of the audio."""
    refuse_partial(request)
    if request.content_type == "multipart/form-data":
        form = await _Form(request, limit).open()
        return Submission(form.chunks, form.filename, form.values)
    if request.content_type == "application/json":
        return await _from_json(request, limit)
    raise Problem.in_field("file", "Send the audio as the part `file` of a multipart form.")


class _Form(Upload):
    def __init__(self, request: web.Request, limit: int) -> None:
        super().__init__(request, limit)
        self.values: Values = defaultdict(list)
        self._count = self._size = 0

    async def take_field(self, name: str, part: BodyPartReader) -> None:
        self._count += 1
        name, start = name.removesuffix("[]")[:100], b""
        while not part.at_eof():
            chunk = await received(part.read_chunk(FIELD_BYTES))
            self._size += len(chunk)
            if self._count > MOST_FIELDS or self._size > ALL_FIELDS_BYTES:
                detail = f"Beside its file, a form may have {MOST_FIELDS:,} fields and 16 MiB."
                raise Problem(413, "too_large", detail)
            start = (start + chunk)[: FIELD_BYTES + 1]
        if name not in _READ:
            start = start[:100]
        _keep(self.values, name, start.decode(errors="replace"))


class _Audio(msgspec.Struct):
    data: str


async def _from_json(request: web.Request, limit: int) -> Submission:
    body = bytearray()
    while not request.content.at_eof():
        body += await received(request.content.readany())
        if len(body) > JSON_BYTES:
            detail = "A JSON body may take at most 36 MiB. Send larger audio in a multipart form."
            raise Problem(413, "too_large", detail)
    try:
        audio, values = await asyncio.to_thread(_parse, body)
    except (ValueError, KeyError, RecursionError, msgspec.MsgspecError):
        message = 'Send a multipart form, or JSON with {"input_audio": {"data": "BASE64"}}.'
        raise Problem.in_field("input_audio", message) from None

    async def chunks() -> AsyncIterator[bytes]:
        yield audio

    return Submission(at_most(limit, chunks()), None, values)


def _parse(body: bytearray) -> tuple[bytes, Values]:
    members = msgspec.json.decode(body, type=dict[str, msgspec.Raw])
    audio = base64.b64decode(msgspec.json.decode(members.pop("input_audio"), type=_Audio).data)
    values: Values = defaultdict(list)
    for name, raw in list(members.items())[:MOST_FIELDS]:
        given = msgspec.json.decode(raw) if name in _READ or len(raw) < FIELD_BYTES else "long"
        for value in given[:MOST_FIELDS] if isinstance(given, list) else [given]:
            if value is not None:
                _keep(values, name, value if isinstance(value, str) else json.dumps(value))
    return audio, values


def _keep(values: Values, name: str, value: str) -> None:
    if name in _READ and len(value.encode()) > FIELD_BYTES:
        raise Problem.in_field(name, "It is too long.")
    if value.strip():
        values[name].append(value.strip())
