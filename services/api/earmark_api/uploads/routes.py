"""The requests of tus. Only the first needs a token: from then on the URL is the credential."""

import hashlib
import secrets
from collections.abc import Mapping

from aiohttp import web
from uuid_utils.compat import uuid7

from earmark_api.http.backend import BACKEND
from earmark_api.http.call import Call
from earmark_api.http.file_body import refuse_partial, too_large
from earmark_api.http.middleware import EXTRA_HEADERS, TRACE
from earmark_api.http.reading import validated
from earmark_api.http.routing import Created, Routes
from earmark_api.problems import Problem
from earmark_api.recordings.intake import UPLOADS, external_id_taken
from earmark_api.uploads import described, finishing, parts, protocol
from earmark_api.uploads.protocol import PATH
from earmark_contracts.api.base import OnBehalf
from earmark_contracts.api.uploads import ResumableUpload
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.text import storable
from earmark_core.runtime.service import Service

sql = Queries(__file__)
routes = Routes("Uploads")
MOST_UNFINISHED = 100
_ONE = PATH + "/{secret}"


def attach(service: Service) -> None:
    service.app.on_response_prepare.append(protocol.add_headers)
    service.app.router.add_post(_ONE, _overridden)
    service.spawn(finishing.keep_finishing(service.app))
    service.spawn(finishing.keep_sweeping(service.app[BACKEND]))


@routes.post(PATH, headers=["Upload-Length", "Upload-Metadata"], amend=described.create)
async def create_upload(call: Call, headers: Mapping[str, str]) -> Created[ResumableUpload]:
    """Begin a resumable upload

    This is tus 1.0, so any tus client can do it. The upload's URL needs no token, and a backend
    can hand it to a browser.
    """
    refuse_partial(call.request)
    protocol.require_version(call.request)
    size = protocol.byte_count(headers, "Upload-Length")
    if size > (limit := call.backend.settings.max_upload_bytes):
        raise too_large(limit)
    if not size:
        raise Problem(422, "empty_file", "The file is empty. Send a recording.")
    header = headers.get("Upload-Metadata", "")
    metadata = protocol.metadata_in(header)
    external_id = protocol.labels_in(metadata).external_id
    named = validated(OnBehalf, {"user_id": protocol.text_in(metadata, "user_id")}).user_id
    if named and call.request.query.get("user_id", named) != named:
        raise Problem.in_field("user_id", "The query and the metadata name different users.")
    call.caller = call.caller.acting_for(named)

    secret = secrets.token_urlsafe(32)
    async with call.transaction() as session:
        # It is checked again at the end. Here it spares the client gigabytes.
        if external_id and await session.fetch(sql.external_id_taken, *call.owner, external_id):
            raise external_id_taken()
        await session.execute(sql.lock_user, *call.owner)
        upload = await session.fetchrow(
            sql.insert,
            *(*call.owner, uuid7(), _hash(secret), size, header or None, call.client_session_id),
            *(parts.lifetime(call.backend), MOST_UNFINISHED),
        )
    if upload is None:
        detail = f"A user may have {MOST_UNFINISHED} unfinished uploads. Finish or delete one."
        raise Problem(429, "too_many_uploads", detail, headers={"Retry-After": "60"})
    call.request[EXTRA_HEADERS] |= _progress(upload)
    return Created(_shown(call.request, secret, upload), f"{PATH}/{secret}")


@routes.add("OPTIONS", PATH, is_open=True, amend=described.options)
async def describe_uploads(request: web.Request) -> web.Response:
    """Ask what this tus server supports"""
    headers = {
        "Tus-Version": protocol.VERSION,
        "Tus-Extension": protocol.EXTENSIONS,
        "Tus-Max-Size": str(request.app[BACKEND].settings.max_upload_bytes),
    }
    return web.Response(status=204, headers=headers)


@routes.get(_ONE, is_open=True, amend=described.get)
async def get_upload(request: web.Request, secret: str) -> ResumableUpload:
    """Read an upload

    Once it is whole, this gives its `recording_id`, or the `error` that it was refused with.
    """
    return _shown(request, secret, await _find(request, secret))


@routes.add("HEAD", _ONE, is_open=True, amend=described.head)
async def get_upload_offset(request: web.Request, secret: str) -> web.Response:
    """Ask where to resume an upload"""
    upload = await _resumable(request, secret)
    headers = _progress(upload) | {"Upload-Length": str(upload["size_bytes"])}
    if upload["metadata"]:
        headers["Upload-Metadata"] = upload["metadata"]
    return web.Response(headers=headers)


@routes.patch(_ONE, is_open=True, consumes=protocol.BYTES, amend=described.patch)
async def append_to_upload(request: web.Request, secret: str) -> web.Response:
    """Send an upload's next bytes

    What arrives is kept even if the request is cut. The request with the last byte is answered
    once the file is a recording, or with the refusal that any upload of that file would get.
    """
    upload = await _resumable(request, secret)
    if request.content_type != protocol.BYTES:
        raise Problem(415, "unsupported_media_type", f"Send Content-Type: {protocol.BYTES}.")
    if protocol.byte_count(request.headers, "Upload-Offset") != upload["received_bytes"]:
        raise _elsewhere(upload)
    body = parts.Body(request.content, upload["size_bytes"] - upload["received_bytes"])
    if (request.content_length or 0) > body.room:
        raise parts.too_long()
    while await body.has_more():
        async with request.app[UPLOADS].taking((upload["org_id"], upload["user_id"])):
            grown = await parts.append(request.app[BACKEND], upload, body)
        if grown is None:
            raise _elsewhere(await _find(request, secret))
        upload = grown
        if not body.room:
            await finishing.finish(request.app, upload, request[TRACE])
    if body.fault:
        raise body.fault
    return web.Response(status=204, headers=_progress(upload))


@routes.delete(_ONE, is_open=True, amend=described.delete)
async def delete_upload(request: web.Request, secret: str) -> web.Response:
    """Give up an upload

    Erases its bytes and its name. A recording that it has already become stays.
    """
    protocol.require_version(request)
    backend, upload = request.app[BACKEND], await _find(request, secret)
    await backend.tenants.fetch(upload["org_id"], sql.terminate, upload["id"])
    await parts.erase_loose(backend)
    return web.Response(status=204)


async def _overridden(request: web.Request) -> web.Response:
    """tus lets a client that cannot send a method name it in a header."""
    handlers = {"HEAD": get_upload_offset, "PATCH": append_to_upload, "DELETE": delete_upload}
    if handler := handlers.get(request.headers.get("X-HTTP-Method-Override", "")):
        return await handler(request, request.match_info["secret"])
    raise web.HTTPMethodNotAllowed(request.method, ["GET", *handlers])


async def _find(request: web.Request, secret: str) -> Row:
    for upload in await request.app[BACKEND].system.fetch(sql.by_secret, _hash(secret)):
        return upload
    raise Problem(404, "not_found", "There is no such upload. It may have expired.")


async def _resumable(request: web.Request, secret: str) -> Row:
    protocol.require_version(request)
    upload = await _find(request, secret)
    # A client that missed the refusal would take a full offset for success.
    if error := upload["error"]:
        raise Problem(error["status"], error["code"], error["message"])
    return upload


def _elsewhere(upload: Row) -> Problem:
    detail = f"The upload has {upload['received_bytes']:,} bytes. Go on from there."
    return Problem(409, "offset_mismatch", detail, headers=_progress(upload))


def _progress(upload: Row) -> dict[str, str]:
    expires = protocol.http_date(upload["expires_at"])
    return {"Upload-Offset": str(upload["received_bytes"]), "Upload-Expires": expires}


def _shown(request: web.Request, secret: str, upload: Row) -> ResumableUpload:
    asked = f"{request.scheme}://{storable(request.host)}"
    api_url = request.app[BACKEND].settings.public_url or asked
    return ResumableUpload(**upload, url=f"{api_url.rstrip('/')}{PATH}/{secret}")


def _hash(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()
