"""The headers of tus 1.0: https://tus.io/protocols/resumable-upload"""

import re
from base64 import b64decode
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import format_datetime

from aiohttp import web

from earmark_api.http.reading import validated
from earmark_api.problems import Problem
from earmark_contracts.api.recordings import RecordingLabels

PATH = "/v1/uploads"
VERSION = "1.0.0"
EXTENSIONS = "creation,expiration,termination"
BYTES = "application/offset+octet-stream"
_LONGEST_METADATA = 4096


def require_version(request: web.Request) -> None:
    if request.headers.get("Tus-Resumable") != VERSION:
        detail = f"This route speaks tus. Send the header Tus-Resumable: {VERSION}."
        raise Problem(412, "unsupported_tus_version", detail, headers={"Tus-Version": VERSION})


def byte_count(headers: Mapping[str, str], name: str) -> int:
    if not re.fullmatch("[0-9]{1,30}", text := headers.get(name, "")):
        raise Problem(400, "malformed_header", f"Send {name}, as a whole number of bytes.")
    return int(text)


def metadata_in(header: str) -> dict[str, bytes]:
    if len(header) > _LONGEST_METADATA:
        detail = f"Upload-Metadata may have at most {_LONGEST_METADATA:,} characters."
        raise Problem(400, "malformed_header", detail)
    pairs = [pair.strip().partition(" ") for pair in header.split(",") if pair.strip()]
    try:
        metadata = {key: b64decode(value, validate=True) for key, _, value in pairs}
        if len(metadata) == len(pairs) and header.isascii() and header.isprintable():
            return metadata
    except ValueError:
        pass
    detail = "Upload-Metadata is a list of distinct keys, each with a space and a value in Base64."
    raise Problem(400, "malformed_header", detail)


def text_in(metadata: Mapping[str, bytes], key: str) -> str | None:
    try:
        return metadata.get(key, b"").decode() or None
    except UnicodeDecodeError:
        raise Problem.in_field(key, "It is not UTF-8 text.") from None


def labels_in(metadata: Mapping[str, bytes]) -> RecordingLabels:
    """Other keys are ignored, as clients add their own. Uppy calls the file's name `name`."""
    filename = text_in(metadata, "filename") or text_in(metadata, "name")
    fields = {"filename": filename, "external_id": text_in(metadata, "external_id")}
    return validated(RecordingLabels, fields)


def http_date(at: datetime) -> str:
    return format_datetime(at.astimezone(UTC), usegmt=True)


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    """To refusals too."""
    if request.path.startswith(PATH):
        response.headers.update({"Tus-Resumable": VERSION, "Cache-Control": "no-store"})
