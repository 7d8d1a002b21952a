"""Names for a transcript's speakers."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field, RootModel, StringConstraints

# These would start a new line in an export, or turn the text after the name around.
_NOT_IN_A_NAME = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def _on_one_line(name: str) -> str:
    if _NOT_IN_A_NAME.search(name):
        raise ValueError("A name may not hold line breaks or control characters")
    return name


_Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=100),
    AfterValidator(_on_one_line),
]


class SpeakerNames(RootModel[dict[str, str]]):
    """Each name by its speaker's id, as in `{"speaker_0": "Ana"}`."""

    root: dict[str, _Name] = Field(max_length=1000)
