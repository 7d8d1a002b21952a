"""The OpenAPI document, drawn from the routes' declarations."""

import json
import re
from collections.abc import Iterator, Sequence
from http import HTTPStatus
from typing import Any
from uuid import UUID

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode, models_json_schema

from earmark_api.http.dispatch import IDEMPOTENCY_KEY, JSON
from earmark_api.http.routing import Route
from earmark_contracts.api.problems import PROBLEM_JSON, ProblemDetails

Json = dict[str, Any]
_TEXT = {"type": "string"}
_BINARY = {"type": "string", "format": "binary"}
_DESCRIPTION = (
    "Store recordings, have them transcribed, and read what was said. Each request carries a "
    "bearer JWT or API key. Errors are RFC 9457 problem details, except on OpenAI's routes. Ids "
    "are UUIDv7, and times are RFC 3339 in UTC. Later releases may add fields to any response."
)
_REFUSALS = {
    400: "The body or a header is malformed.",
    401: "The token is missing or not valid.",
    402: "The org's budget for this month has no room for it.",
    403: "The token may not do this.",
    404: "There is no such thing, or it is not yours.",
    408: "The body stopped coming.",
    409: "The state of things does not allow it now.",
    410: "It was erased, as the first answer under an Idempotency-Key is with its recording.",
    412: "The header `Tus-Resumable: 1.0.0` is missing.",
    413: "The body is too large.",
    415: "The charset or the media type is not one that this route takes.",
    422: "The input is wrong, and `errors` says where.",
    429: "The rate limit is reached. Wait for `Retry-After` seconds.",
    502: "The provider failed.",
    503: "A store is unavailable. Wait for `Retry-After` seconds.",
}
_RATE_HEADERS = {
    "RateLimit-Limit": "Requests allowed in a minute.",
    "RateLimit-Remaining": "How many of them are left.",
    "RateLimit-Reset": "Seconds until the minute ends.",
}
_PARAMETERS = {
    "user_id": ("query", _TEXT, "The user that a service token acts for."),
    "Idempotency-Key": (
        "header",
        _TEXT | {"pattern": IDEMPOTENCY_KEY},
        "For a day, a repeat with this key gets the first answer.",
    ),
    "Client-Session-Id": (
        "header",
        _TEXT,
        "Comes back as `sourceClientId` on the events that the request causes.",
    ),
}


class _PlainNames(GenerateJsonSchema):
    def normalize_name(self, name: str) -> str:
        return super().normalize_name(re.sub(r"^Page\[(\w+)]$", r"\1Page", name))

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def document(routes: Sequence[Route]) -> Json:
    return _Writer(routes).document()


class _Writer:
    def __init__(self, routes: Sequence[Route]) -> None:
        self._routes = routes
        self._refs, definitions = models_json_schema(
            list(dict.fromkeys(_models(routes))),
            ref_template="#/components/schemas/{model}",
            schema_generator=_PlainNames,
        )
        self._schemas: Json = definitions["$defs"]

    def document(self) -> Json:
        paths: dict[str, Json] = {}
        for route in self._routes:
            paths.setdefault(route.path, {})[route.method.lower()] = self._operation(route)
        spelt_out = {self._name(route.query) for route in self._routes}
        spelt_out |= {self._name(route.form) for route in self._routes if route.form}
        problem = {PROBLEM_JSON: {"schema": self._refs[ProblemDetails, "serialization"]}}
        return {
            "openapi": "3.1.0",
            "info": {"title": "Earmark", "version": "1", "description": _DESCRIPTION},
            "security": [{"bearer": []}],
            "tags": [{"name": tag} for tag in dict.fromkeys(route.tag for route in self._routes)],
            "paths": paths,
            "components": {
                "securitySchemes": {
                    "bearer": {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"}
                },
                "parameters": {
                    name: {"name": name, "in": place, "schema": schema, "description": text}
                    for name, (place, schema, text) in _PARAMETERS.items()
                },
                "headers": {
                    name: {"schema": {"type": "integer"}, "description": text}
                    for name, text in _RATE_HEADERS.items()
                },
                "responses": {
                    str(status): {"description": text, "content": problem}
                    for status, text in _REFUSALS.items()
                },
                "schemas": {
                    name: _defaults_in_words(schema)
                    for name, schema in self._schemas.items()
                    if name not in spelt_out
                },
            },
        }

    def _operation(self, route: Route) -> Json:
        operation = {
            "operationId": route.handler.__name__,
            "tags": [route.tag],
            "summary": route.summary,
            "description": " ".join(route.description.split()),
            "x-role": route.role,
            "parameters": list(self._parameters(route)),
            "requestBody": self._request_body(route),
            "responses": self._successes(route) | self._refusals(route),
        }
        described: Json = {name: value for name, value in operation.items() if value}
        described |= {"security": []} if route.is_open else {}
        return route.amend(described) if route.amend else described

    def _parameters(self, route: Route) -> Iterator[Json]:
        for name, kind in route.path_types.items():
            schema: Json = _TEXT | ({"format": "uuid"} if kind is UUID else {})
            schema = {"type": "integer"} if kind is int else schema
            yield {"name": name, "in": "path", "required": True, "schema": schema}
        query = self._schemas[self._name(route.query)]
        for name, field in query["properties"].items():
            yield _query_parameter(name, field) | {"required": name in query.get("required", ())}
        if route.is_open:
            return
        common = {
            "user_id": not route.role and "user_id" not in query["properties"],
            "Idempotency-Key": route.takes_idempotency_key,
            "Client-Session-Id": route.method != "GET",
        }
        yield from (_ref("parameters", name) for name, applies in common.items() if applies)

    def _request_body(self, route: Route) -> Json | None:
        if route.form:
            fields = {"file": _BINARY} | self._schemas[self._name(route.form)]["properties"]
            form = {"type": "object", "properties": fields, "required": ["file"]}
            return {"required": True, "content": {"multipart/form-data": {"schema": form}}}
        if route.consumes:
            return {"required": True, "content": {route.consumes: {"schema": _BINARY}}}
        if not route.body:
            return None
        content: Json = {JSON: {"schema": self._refs[route.body, "validation"]}}
        if route.takes_upload:
            fields = {"file": _BINARY} | dict.fromkeys(route.query.model_fields, _TEXT)
            form = {"type": "object", "properties": fields, "required": ["file"]}
            content["application/octet-stream"] = {"schema": _BINARY}
            content["multipart/form-data"] = {"schema": form}
        return {"required": True, "content": content}

    def _successes(self, route: Route) -> Json:
        contents = {
            status: {JSON: {"schema": self._one_of(models)}} if models else {}
            for status, models in route.answers.items()
        }
        for media_type, models in route.produced.items():
            schema = self._one_of(models) if models else _TEXT
            contents.setdefault(200, {})[media_type] = {"schema": schema}
        responses = {}
        for status, content in sorted(contents.items()):
            headers: Json = {name: _ref("headers", name) for name in _RATE_HEADERS}
            if status == 201:
                headers["Location"] = {"schema": _TEXT, "required": True}
            response = {"description": HTTPStatus(status).phrase, "headers": headers}
            responses[str(status)] = response | ({"content": content} if content else {})
        return responses

    def _refusals(self, route: Route) -> Json:
        statuses = {400, 503, *route.errors} | (set() if route.is_open else {401, 403, 429})
        statuses |= {404} if route.path_types else set()
        statuses |= {408, 413, 415} if route.body or route.consumes else set()
        statuses |= {409, 410} if route.takes_idempotency_key else set()
        if not route.foreign_errors:
            return {str(each): _ref("responses", str(each)) for each in sorted({422, *statuses})}
        content = {JSON: {"schema": self._one_of([route.foreign_errors])}}
        return {
            str(each): {"description": _REFUSALS[each], "content": content}
            for each in sorted(statuses)
        }

    def _one_of(self, models: Sequence[type[BaseModel]]) -> Json:
        schemas = [self._refs[model, "serialization"] for model in models]
        return schemas[0] if len(schemas) == 1 else {"anyOf": schemas}

    def _name(self, model: type[BaseModel]) -> str:
        return str(self._refs[model, "validation"]["$ref"]).rpartition("/")[2]


def _models(routes: Sequence[Route]) -> Iterator[tuple[type[BaseModel], JsonSchemaMode]]:
    yield ProblemDetails, "serialization"
    for route in routes:
        taken = (route.query, route.body, route.form)
        yield from ((model, "validation") for model in taken if model)
        for models in (*route.answers.values(), *route.produced.values(), [route.foreign_errors]):
            yield from ((model, "serialization") for model in models if model)


def _defaults_in_words(schema: Json) -> Json:
    """TypeScript's generator makes a field with a `default` required, even in a request."""
    fields = {name: dict(field) for name, field in schema.get("properties", {}).items()}
    for name in fields.keys() - set(schema.get("required", ())):
        if (default := fields[name].pop("default", None)) is not None:
            said = f"{fields[name].get('description', '')} Default: `{json.dumps(default)}`."
            fields[name]["description"] = said.lstrip()
    return schema | {"properties": fields} if fields else schema


def _query_parameter(name: str, field: Json) -> Json:
    """A query string has no null, and its numbers are text where text is taken too."""
    schema = {key: value for key, value in field.items() if value is not None}
    description = schema.pop("description", "")
    if alternatives := schema.pop("anyOf", None):
        schema |= alternatives[0]
    return {"name": name, "in": "query", "description": description, "schema": schema}


def _ref(kind: str, name: str) -> Json:
    return {"$ref": f"#/components/{kind}/{name}"}
