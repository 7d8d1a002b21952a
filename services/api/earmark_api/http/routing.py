"""Declaring a route. Validation, auth, the conventions and OpenAPI follow from its signature.

    routes = Routes("Notes")

    @routes.post("/v1/notes/{id}/copies", errors=[409])
    async def copy_note(call: Call, id: UUID, body: CopyRequest) -> Created[Note]:
        '''Copy a note

        The first line is the summary, and the rest is the description.
        '''

A handler may take `query` and `body`, as models, and the path's parameters, as UUID, int or str. It
returns a model (200), `Created` (201), `Accepted` (202), None (204) or a union of those; or a
response of its own, which `produces` describes.
"""

import inspect
import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import NoneType, UnionType
from typing import Any, Generic, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from earmark_api.auth.callers import Role
from earmark_api.http.file_body import Upload
from earmark_contracts.api.base import Input

Model = TypeVar("Model", bound=BaseModel, covariant=True)
Handler = TypeVar("Handler", bound=Callable[..., Awaitable[Any]])


@dataclass(frozen=True, slots=True)
class Created(Generic[Model]):
    resource: Model
    location: str


@dataclass(frozen=True, slots=True)
class Accepted(Generic[Model]):
    resource: Model


@dataclass
class Route:
    method: str
    path: str
    handler: Callable[..., Awaitable[Any]]
    tag: str
    role: Role | None = None
    """The role that a caller must have. None admits any valid token."""
    errors: Sequence[int] = ()
    """Statuses that it refuses with, beside those that its kind of route always has."""
    produces: Mapping[str, type[BaseModel] | UnionType | None] = field(default_factory=dict)
    """The media types of a response that the handler builds itself, with the model of JSON."""
    shown_once: Sequence[str] = ()
    """Fields, such as a secret, that are null in the answer kept for an Idempotency-Key."""
    form: type[BaseModel] | None = None
    """The fields beside the `file` of a form that the handler reads itself."""
    foreign_errors: type[BaseModel] | None = None
    """The body of a refusal, on a route that copies another API. That API's clients know none of
    our conventions, so unknown query parameters are ignored, and so is an Idempotency-Key."""
    consumes: str | None = None
    """The media type of a raw body that the handler reads itself."""
    headers: Sequence[str] = ()
    """Those that are input, as a body is. The handler takes them as `headers`."""
    is_audited: bool = False
    """Whoever calls it is recorded in the audit log, as an operator is for other changes."""
    is_open: bool = False
    """It needs no token, so its handler takes the aiohttp request in place of a `Call`."""
    amend: Callable[[dict[str, Any]], dict[str, Any]] | None = None
    """Adds to its OpenAPI operation what the signature does not show."""

    def __post_init__(self) -> None:
        hints = get_type_hints(self.handler)
        self.summary, _, self.description = (inspect.getdoc(self.handler) or "").partition("\n\n")
        self.path_types = {name: hints[name] for name in re.findall(r"{(\w+)}", self.path)}
        self.takes_idempotency_key = self.method == "POST" and not self.foreign_errors
        self.takes_query = "query" in hints
        self.query: type[BaseModel] = hints.get("query", Input)
        bodies = _alternatives(hints.get("body"))
        self.takes_upload = Upload in bodies
        self.body: type[BaseModel] | None = next(filter(_is_model, bodies), None)
        self.produced = {
            media_type: [*filter(_is_model, _alternatives(models))]
            for media_type, models in self.produces.items()
        }
        self.answers: dict[int, list[type[BaseModel]]] = {}
        for answer in _alternatives(hints["return"]):
            if answer is NoneType:
                self.answers[204] = []
            elif get_origin(answer) is Created:
                self.answers.setdefault(201, []).extend(get_args(answer))
            elif get_origin(answer) is Accepted:
                self.answers.setdefault(202, []).extend(get_args(answer))
            elif _is_model(answer):
                self.answers.setdefault(200, []).append(answer)


class Routes(list[Route]):
    """The routes of one module, under one heading of the reference."""

    def __init__(self, tag: str, role: Role | None = None) -> None:
        self._tag, self._role = tag, role

    def add(self, method: str, path: str, **options: Any) -> Callable[[Handler], Handler]:
        """`options` are fields of `Route`."""
        options.setdefault("role", self._role)

        def declare(handler: Handler) -> Handler:
            self.append(Route(method, path, handler, self._tag, **options))
            return handler

        return declare

    def get(self, path: str, **options: Any) -> Callable[[Handler], Handler]:
        return self.add("GET", path, **options)

    def post(self, path: str, **options: Any) -> Callable[[Handler], Handler]:
        return self.add("POST", path, **options)

    def patch(self, path: str, **options: Any) -> Callable[[Handler], Handler]:
        return self.add("PATCH", path, **options)

    def delete(self, path: str, **options: Any) -> Callable[[Handler], Handler]:
        return self.add("DELETE", path, **options)


def _alternatives(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _is_model(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, BaseModel)
