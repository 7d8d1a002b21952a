"""How a call fails."""

from http import HTTPStatus

from pydantic import ValidationError

from earmark_contracts.api.problems import FieldError, ProblemDetails
from earmark_contracts.api.transcriptions import Transcription
from earmark_contracts.errors import EarmarkError


class Unreachable(EarmarkError):
    """No answer came, after several tries."""


class ApiError(EarmarkError):
    """The API refused. The text is its own account of why."""

    def __init__(self, status: int, body: bytes, retry_after: str = "") -> None:
        self.status = status
        self.may_pass = status in (429, 502, 503, 504) or bool(retry_after)
        self.retry_after_seconds = int(retry_after) if retry_after.isdecimal() else 0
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

    @classmethod
    def of(cls, status: int, code: str, message: str) -> "ApiError":
        """For a refusal that a resource reports after the request."""
        error = cls(status, b"")
        error.code, error.args = code, (message,)
        return error


class NotTranscribed(EarmarkError):
    """The transcription failed, or was cancelled."""

    def __init__(self, transcription: Transcription) -> None:
        self.transcription = transcription
        error = transcription.error
        self.code = error.code if error else transcription.status.value
        ending = f"failed: {error.message}" if error else f"is {transcription.status}."
        super().__init__(f"Transcription {transcription.id} {ending}")


class InvalidWebhook(EarmarkError):
    """A request is not a recent webhook that was signed with the secret."""
