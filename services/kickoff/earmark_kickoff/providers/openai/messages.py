"""What such a server answers. Servers differ, so only the text is insisted on."""

import json
import re
from contextlib import suppress
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, ValidatorFunctionWrapHandler, WrapValidator

_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


def _or_nothing(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    with suppress(ValueError):
        return validate(value)
    return None


_Optional = WrapValidator(_or_nothing)


class _Message(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)

    @classmethod
    def of(cls, body: bytes) -> Self | None:
        with suppress(ValueError):
            return cls.model_validate_json(body)
        with suppress(ValueError, RecursionError):
            # A paid answer is kept despite a lone surrogate or a byte that is not UTF-8.
            text = json.dumps(json.loads(body.decode("utf-8-sig", "replace")), ensure_ascii=False)
            return cls.model_validate_json(_LONE_SURROGATE.sub("\ufffd", text))
        return None


class TimedWord(_Message):
    word: str
    start: Annotated[float | None, _Optional] = None
    end: Annotated[float | None, _Optional] = None


class Segment(_Message):
    text: str
    start: float
    end: float
    speaker: str | None = None
    words: Annotated[list[TimedWord] | None, _Optional] = None


class Language(_Message):
    code: str


class Transcription(_Message):
    text: str
    language: Annotated[str | None, _Optional] = None
    languages: Annotated[list[Language] | None, _Optional] = None
    words: Annotated[list[TimedWord] | None, _Optional] = None
    segments: Annotated[list[Segment] | None, _Optional] = None


class Complaint(_Message):
    message: Annotated[str | None, _Optional] = None
    param: Annotated[str | None, _Optional] = None
    code: Annotated[str | None, _Optional] = None

    def mentions(self, *fields: str) -> bool:
        said = f"{self.param} {self.message}".lower()
        return any(field in said for field in fields)


class _Refusal(Complaint):
    error: Annotated[Complaint | str | None, _Optional] = None
    detail: object = None


def complaint_in(body: bytes) -> Complaint:
    """OpenAI wraps it in `error`, some servers leave it bare, and FastAPI calls it `detail`."""
    refusal = _Refusal.of(body) or _Refusal()
    if isinstance(refusal.error, Complaint):
        return refusal.error
    said = refusal.error or refusal.detail
    return Complaint(message=str(said)) if said else refusal
