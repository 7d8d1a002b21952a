"""Refusals. Raise one anywhere, and the client gets it as problem details."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Self

from pydantic import ValidationError

from earmark_contracts.api.problems import FieldError
from earmark_core.postgres.text import storable

_MOST_ERRORS = 20


class Problem(Exception):
    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        *,
        errors: Sequence[FieldError] = (),
        headers: Mapping[str, str] | None = None,
        **extensions: object,
    ) -> None:
        """`extensions` are further members of the problem details."""
        super().__init__(detail)
        self.status = status
        self.code = code
        self.detail = storable(detail, 2000)
        self.extensions = extensions
        self.errors = list(errors)
        self.headers = dict(headers or {})

    @classmethod
    def not_found(cls, noun: str) -> Self:
        return cls(404, "not_found", f"There is no such {noun}.")

    @classmethod
    def not_yours(cls, noun: str) -> Self:
        return cls(403, "forbidden", f"The {noun} belongs to another user.")

    @classmethod
    def in_field(cls, field: str, message: str, code: str = "invalid_request") -> Self:
        error = FieldError(field=storable(field, 200), message=storable(message))
        return cls(422, code, f"{error.field}: {error.message}", errors=[error])

    @classmethod
    def from_validation(cls, error: ValidationError, known_fields: Sequence[str] = ()) -> Self:
        errors = []
        for each in error.errors(include_input=False, include_url=False)[:_MOST_ERRORS]:
            field = storable(".".join(map(str, each["loc"])), 200)
            message = storable(each["msg"].removeprefix("Value error, ")) + "."
            if each["type"] == "extra_forbidden":
                message = _unknown_field(field, known_fields)
            errors.append(FieldError(field=field, message=message))
        detail = " ".join(f"{e.field}: {e.message}" if e.field else e.message for e in errors)
        return cls(422, "invalid_request", detail, errors=errors)


def _unknown_field(field: str, known_fields: Sequence[str]) -> str:
    alike = get_close_matches(field.lower(), known_fields, 1)
    return "There is no such field." + (f" Did you mean {alike[0]}?" if alike else "")
