"""Errors, as RFC 9457 has them."""

from pydantic import Field

from earmark_contracts.api.base import Output

PROBLEM_JSON = "application/problem+json"


class FieldError(Output):
    field: str
    """Its name, with dots for what is nested."""
    message: str


class ProblemDetails(Output):
    type: str
    """`urn:earmark:problem:` and the code."""
    title: str
    status: int
    detail: str
    """The cause and the remedy, for a person."""
    instance: str
    """The request's path."""
    code: str
    """The kind of problem, for a program."""
    errors: list[FieldError] = Field(default_factory=list)
