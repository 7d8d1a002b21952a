"""How a call fails."""

from http import HTTPStatus

from pydantic import ValidationError

from earmark_contracts.api.problems import FieldError, ProblemDetails
from earmark_contracts.errors import EarmarkError


class Unreachable(EarmarkError):
    """No answer came, after several tries."""


class ApiError(EarmarkError):
    """The API refused. The text is its own account of why."""

    def __init__(self, status: int, body: bytes) -> None:
        self.status = status
        self.code = "unexpected_answer"
        self.errors: list[FieldError] = []
        try:
            problem = ProblemDetails.model_validate_json(body)
        except ValidationError:
            # A proxy's page, or some other server.
            phrase = next((f" {known.phrase}" for known in HTTPStatus if known == status), "")
            super().__init__(f"The server answered {status}{phrase}, not as Earmark's API does.")
        else:
            self.code, self.errors = problem.code, problem.errors
            super().__init__(problem.detail)
