"""A request or a job that failed, in the terms of ElevenLabs' errors."""

from typing import Any


class Failure(Exception):
    def __init__(self, http_status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.http_status = http_status
        self.code = code
        self.message = message

    @classmethod
    def unexpected(cls, error: Exception) -> "Failure":
        cause = getattr(error, "strerror", None) or type(error).__name__
        return cls(500, "internal_error", f"The engine failed: {cause}. Its log says more.")

    def as_dict(self) -> dict[str, Any]:
        """The arguments that make it again."""
        return {"http_status": self.http_status, "code": self.code, "message": self.message}

    @property
    def body(self) -> dict[str, Any]:
        return {"detail": {"code": self.code, "status": self.code, "message": self.message}}
