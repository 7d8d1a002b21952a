"""A file in a request: the raw body, or the `file` part of a form. It is never held whole."""

import hashlib
import json
import re
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from contextlib import contextmanager
from typing import Self

from aiohttp import BodyPartReader, MultipartReader, web

from earmark_api.http.reading import received
from earmark_api.problems import Problem

_READ_BYTES = 2**18
_HEAD_BYTES = 64
_FIELD_BYTES = 8192
_MOST_FIELDS = 16


class Upload:
    def __init__(self, request: web.Request, limit: int) -> None:
        self.fields: dict[str, str] = {}
        """A form's other fields. Those after the file are here once the file has been read."""
        self.filename: str | None = None
        """What a form calls the file."""
        self.head = b""
        """The start of a raw body."""
        self._request = request
        self._limit = limit
        self._form: MultipartReader | None = None
        self._file: BodyPartReader | None = None
        self._digest = hashlib.sha256()
        self.chunks = self._read()
        """The file's content, to be read once."""

    async def open(self) -> Self:
        """Reads as far as the start of the file."""
        request = self._request
        refuse_partial(request)
        if request.content_type == "multipart/form-data":
            with _reading_form():
                self._form = await request.multipart()
                self._file = await self._next_file(self._form)
            if self._file is None:
                raise Problem.in_field("file", "The form has no part of this name.")
            self.filename = self._file.filename
            return self
        if (request.content_length or 0) > self._limit:
            raise too_large(self._limit)
        while len(self.head) < _HEAD_BYTES and not request.content.at_eof():
            self.head += await received(request.content.read(_HEAD_BYTES))
        return self

    @property
    def is_json(self) -> bool:
        """No media starts with a brace, and `curl` calls both JSON and audio a form."""
        start = self.head.decode(json.detect_encoding(self.head), "replace").lstrip()
        return start.startswith("{") or self._request.content_type == "application/json"

    async def fingerprint(self) -> bytes:
        """Reads what is left. It is the same for a repeat, whose form has another boundary."""
        async for _ in self.chunks:
            pass
        return self._digest.digest() + ascii((self.filename, sorted(self.fields.items()))).encode()

    async def _read(self) -> AsyncIterator[bytes]:
        source = self._part(self._form, self._file) if self._form and self._file else self._body()
        async for chunk in at_most(self._limit, source):
            self._digest.update(chunk)
            yield chunk

    async def _body(self) -> AsyncIterator[bytes]:
        yield self.head
        while chunk := await received(self._request.content.readany()):
            yield chunk

    async def _part(self, form: MultipartReader, file: BodyPartReader) -> AsyncIterator[bytes]:
        with _reading_form():
            while not file.at_eof():
                yield await received(file.read_chunk(_READ_BYTES))
            if await self._next_file(form):
                raise Problem.in_field("file", "Send one file in a request.")

    async def take_field(self, name: str, part: BodyPartReader) -> None:
        """Reads a part that is not the file."""
        if len(self.fields) >= _MOST_FIELDS:
            raise ValueError("too many fields")
        if part.filename is not None:
            raise Problem.in_field(name, "Send the recording in a part named file.")
        if name in self.fields:
            raise Problem.in_field(name, "It is given twice.")
        value = b""
        while not part.at_eof():
            value += await received(part.read_chunk(_FIELD_BYTES))
            if len(value) > _FIELD_BYTES:
                raise Problem.in_field(name, "It is too long.")
        self.fields[name] = value.decode()

    async def _next_file(self, form: MultipartReader) -> BodyPartReader | None:
        while part := await received(form.next()):
            if not isinstance(part, BodyPartReader):
                raise ValueError("nested")
            if part.name == "file":
                return part
            await self.take_field(part.name or "", part)
        return None


async def at_most(limit: int, chunks: AsyncIterable[bytes]) -> AsyncIterator[bytes]:
    size = 0
    async for chunk in chunks:
        size += len(chunk)
        if size > limit:
            raise too_large(limit)
        yield chunk


def refuse_partial(request: web.Request) -> None:
    """The first piece of a file is often valid media, and would pass for the whole recording."""
    if (stated := request.headers.get("Content-Range")) is None:
        return
    whole = re.fullmatch(r"bytes[ =]0-([0-9]{1,19})/([0-9]{1,19})", stated, re.IGNORECASE)
    if whole and int(whole[1]) + 1 == int(whole[2]) <= (request.content_length or int(whole[2])):
        return
    detail = (
        "The Content-Range says that this is only part of a file. Send the whole file, or send it "
        "in pieces with the tus protocol at /v1/uploads."
    )
    raise Problem(400, "partial_upload", detail)


def too_large(limit: int) -> Problem:
    return Problem(413, "too_large", f"A recording may take at most {limit:,} bytes.")


@contextmanager
def _reading_form() -> Iterator[None]:
    try:
        yield
    # aiohttp's parser reports a bad form in all of these ways.
    except (ValueError, AssertionError, RuntimeError, LookupError):
        detail = "The multipart form is malformed or cut short."
        raise Problem(400, "malformed_body", detail) from None
