"""The way of a request to its handler: token, input, rate limit, role, idempotency, audit."""

import hashlib
import json
import re
from typing import Any
from uuid import UUID

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, SecretStr
from pydantic_core import to_json

from earmark_api.auth.callers import Role
from earmark_api.auth.verifier import bearer_token
from earmark_api.http.audit import Actor, audited
from earmark_api.http.backend import BACKEND
from earmark_api.http.call import Call
from earmark_api.http.downloads import READER
from earmark_api.http.file_body import Upload
from earmark_api.http.idempotency import Answer, Claim
from earmark_api.http.middleware import EXTRA_HEADERS
from earmark_api.http.reading import query_fields, read_json, validated
from earmark_api.http.routing import Accepted, Created, Route
from earmark_api.problems import Problem
from earmark_contracts.api.base import OnBehalf

JSON = "application/json"
IDEMPOTENCY_KEY = "^[ -~]{1,255}$"


def dispatcher(route: Route) -> Handler:
    async def dispatch_openly(request: web.Request) -> web.StreamResponse:
        return _response(await route.handler(request, **_path_values(route, request)))

    async def dispatch(request: web.Request) -> web.StreamResponse:
        token = bearer_token(request.headers.get("Authorization"))
        call = Call(request, await request.app[BACKEND].tokens.verify(token))
        actor = Actor.of(call.caller, "api")
        if call.caller.role is Role.SERVICE:
            # Its requests count against the user that it acts for, whom only the input names.
            try:
                arguments = await _arguments(route, call)
            finally:
                await _count(call)
        else:
            await _count(call)
            arguments = await _arguments(route, call)
        if route.takes_idempotency_key and (key := _idempotency_key(call)):
            return await _once(route, call, actor, arguments, key)
        return await _handle(route, call, actor, arguments)

    return dispatch_openly if route.is_open else dispatch


async def _handle(
    route: Route, call: Call, actor: Actor, arguments: dict[str, Any]
) -> web.StreamResponse:
    # An operator's own uploads and requests name no id in their path, and are ordinary work.
    is_operating = call.caller.is_operator and (route.role or route.path_types)
    is_audited = route.is_audited or (is_operating and route.method != "GET")
    if not is_audited or getattr(body := arguments.get("body"), "dry_run", False):
        return _response(await route.handler(call, **arguments))
    given = dict(call.request.match_info)
    if isinstance(body, BaseModel) and (route.role or route.is_audited):
        given |= body.model_dump(mode="json", exclude_defaults=True)
    if call.caller.is_on_behalf:
        given["user_id"] = call.caller.user_id
    async with audited(call.backend.system, actor, route.handler.__name__, given) as details:
        result = await route.handler(call, **arguments)
        if isinstance(result, Created):
            details.setdefault("id", result.location.rpartition("/")[2])
    return _response(result)


async def _count(call: Call) -> None:
    call.request[READER] = call.owner
    call.request[EXTRA_HEADERS] = await call.backend.rate_limiter.admit(call.caller)


async def _arguments(route: Route, call: Call) -> dict[str, Any]:
    """The handler's arguments. Leaves the call with the caller that it acts for."""
    if route.role not in (None, call.caller.role):
        raise Problem(403, "forbidden", f"This route needs a token with the role {route.role}.")
    request = call.request
    arguments = _path_values(route, request)
    if route.headers:
        arguments["headers"] = {name: request.headers.get(name, "") for name in route.headers}
    fields = query_fields(request)
    # A route may have a user_id of its own, as an operator's filter.
    user_id = None if "user_id" in route.query.model_fields else fields.pop("user_id", None)
    if route.takes_query or (fields and not route.foreign_errors):
        query = validated(route.query, fields)
        arguments |= {"query": query} if route.takes_query else {}
    named = {user_id}
    if route.body:
        body = arguments["body"] = await _body(route, route.body, call)
        if isinstance(body, Upload):
            named.add(body.fields.pop("user_id", None))
        elif isinstance(body, OnBehalf):
            named.add(body.user_id)
    named.discard(None)
    if len(named) > 1:
        raise Problem.in_field("user_id", "The query and the body name different users.")
    if named:
        call.caller = call.caller.acting_for(validated(OnBehalf, {"user_id": named.pop()}).user_id)
    return arguments


def _path_values(route: Route, request: web.Request) -> dict[str, Any]:
    return {
        name: _path_value(kind, request.match_info[name]) for name, kind in route.path_types.items()
    }


def _path_value(kind: type, text: str) -> object:
    try:
        if text.isprintable():
            return UUID(text) if kind is UUID else kind(text)
    except ValueError:
        pass
    raise Problem(404, "not_found", "The id in the path is malformed, so nothing has it.")


async def _body(route: Route, model: type[BaseModel], call: Call) -> BaseModel | Upload:
    if not route.takes_upload:
        return await read_json(call.request, model)
    upload = await Upload(call.request, call.backend.settings.max_upload_bytes).open()
    return await read_json(call.request, model, upload.head) if upload.is_json else upload


def _response(result: object) -> web.StreamResponse:
    if isinstance(result, web.StreamResponse):
        return result
    if isinstance(result, Accepted):
        return _json_response(202, None, to_json(result.resource))
    if isinstance(result, Created):
        return _json_response(201, result.location, to_json(result.resource))
    return (
        _json_response(204, None, b"")
        if result is None
        else _json_response(200, None, to_json(result))
    )


def _json_response(status: int, location: str | None, body: bytes) -> web.Response:
    headers = {"Location": location} if location else None
    return web.Response(
        status=status, body=body or None, content_type=JSON if body else None, headers=headers
    )


def _idempotency_key(call: Call) -> str | None:
    key = call.request.headers.get("Idempotency-Key")
    if key is None and call.backend.settings.require_idempotency_key:
        raise Problem(400, "idempotency_key_required", "Send an Idempotency-Key with each POST.")
    if key is not None and not re.fullmatch(IDEMPOTENCY_KEY, key):
        detail = "An Idempotency-Key has 1 to 255 printable ASCII characters, as a UUID does."
        raise Problem(400, "malformed_idempotency_key", detail)
    return key


async def _once(
    route: Route, call: Call, actor: Actor, arguments: dict[str, Any], key: str
) -> web.Response:
    claim = Claim(call.backend.tenants, call.caller, key)
    if first := await claim.take():
        return _replay(first, await _fingerprint(route, arguments))
    async with claim.held():
        response = await _handle(route, call, actor, arguments)
        assert isinstance(response, web.Response)
        body = response.body if isinstance(response.body, bytes) else b""
        if route.shown_once:
            body = to_json(json.loads(body) | dict.fromkeys(route.shown_once))
        fingerprint = await _fingerprint(route, arguments)
        answer = Answer(fingerprint, response.status, response.headers.get("Location"), body)
        await claim.keep(answer, call.recording_id)
    return response


def _replay(first: Answer, fingerprint: bytes) -> web.Response:
    if first.fingerprint != fingerprint:
        detail = "This Idempotency-Key was used for another request. Use a new one."
        raise Problem(422, "idempotency_key_reused", detail)
    if first.body is None:
        detail = "The recording that this Idempotency-Key was used for has been deleted."
        raise Problem(410, "gone", detail)
    response = _json_response(first.status, first.location, first.body)
    response.headers["Idempotent-Replayed"] = "true"
    return response


async def _fingerprint(route: Route, arguments: dict[str, Any]) -> bytes:
    """Of what a request means, so that spacing and the order of fields make no difference."""
    digest = hashlib.sha256(route.path.encode())
    for value in arguments.values():
        if isinstance(value, Upload):
            digest.update(await value.fingerprint())
        else:
            plain = (
                value.model_dump(exclude_defaults=True) if isinstance(value, BaseModel) else value
            )
            digest.update(json.dumps(plain, sort_keys=True, default=_as_text).encode())
    return digest.digest()


def _as_text(value: object) -> str:
    return value.get_secret_value() if isinstance(value, SecretStr) else str(value)
