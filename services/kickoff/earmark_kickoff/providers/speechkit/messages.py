"""What SpeechKit answers, as protobuf's JSON has it: a field at its default may be left out."""

import json
import re
from collections.abc import Iterator

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

_BLANK = re.compile(r"\s*")


class _Message(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, populate_by_name=True, allow_inf_nan=False)


class Status(_Message):
    code: int = 0
    """A `google.rpc.Code`."""
    message: str = ""


class Operation(_Message):
    id: str = Field(min_length=1, max_length=200)
    done: bool = False
    error: Status | None = None


class TimedWord(_Message):
    text: str = ""
    start_time_ms: int = 0
    end_time_ms: int = 0


class LanguageEstimation(_Message):
    language_code: str = ""
    probability: float = 0


class Alternative(TimedWord):
    words: list[TimedWord] = Field(default_factory=list)
    languages: list[LanguageEstimation] = Field(default_factory=list)


class Alternatives(_Message):
    alternatives: list[Alternative] = Field(default_factory=list)
    """The likeliest first."""
    channel_tag: str = ""


class Refinement(_Message):
    final_index: int = 0
    normalized_text: Alternatives = Alternatives()


class Cursors(_Message):
    final_index: int = 0


class Update(_Message):
    """A `StreamingResponse`, of which a recognition is a series."""

    audio_cursors: Cursors = Cursors()
    final: Alternatives | None = None
    final_refinement: Refinement | None = None
    channel_tag: str = ""


def updates(body: bytes) -> Iterator[Update]:
    """Reads JSON objects that follow one another. Raises ValueError unless all are updates."""
    text, decoder, position = body.decode(errors="replace"), json.JSONDecoder(), 0
    while (blank := _BLANK.match(text, position)) and blank.end() < len(text):
        item, position = decoder.raw_decode(text, blank.end())
        # The status line has gone by then, so an error in mid-stream comes as one more object.
        if not isinstance(item, dict) or not item.keys() & {"result", "sessionUuid"}:
            raise ValueError("the stream holds something other than results")
        yield Update.model_validate(item.get("result", item))


def status_in(body: bytes) -> Status:
    """The error in a refusal, bare or wrapped. It is empty where a proxy answered."""
    try:
        said = json.loads(body)
        wrapped = said.get("error")
        return Status.model_validate(wrapped if isinstance(wrapped, dict) else said)
    except (ValueError, AttributeError, RecursionError):
        return Status()
