"""The refusal that the API, the console and the command each show in their own way."""

from collections.abc import Iterable
from uuid import UUID

from earmark_core.errors import EarmarkError


class NotFound(EarmarkError):
    def __init__(self, noun: str, id: UUID) -> None:
        super().__init__(
            f"There is no {noun} {id}. It may be a transcription's id, or past its retention."
        )


def require_found(noun: str, wanted: Iterable[UUID], found: Iterable[UUID]) -> None:
    if missing := set(wanted).difference(found):
        raise NotFound(noun, min(missing))
