"""What all requests, and all responses, have in common."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints
from pydantic_core import PydanticCustomError


def _as_name(value: object) -> object:
    if isinstance(value, str) and any(char < " " or char == "\x7f" for char in value):
        raise PydanticCustomError("control_character", "It may not hold control characters")
    return str(value) if type(value) is int else value


Name = Annotated[
    str,
    StringConstraints(min_length=1, max_length=255),
    BeforeValidator(_as_name, json_schema_input_type=str | int),
]
"""An id from another system. A number stands for its digits."""

Url = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=8192)]


class Input(BaseModel):
    """A body or a query string. A field that it does not know is an error."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)


class OnBehalf(Input):
    user_id: Name | None = Field(
        default=None, description="The user that a service token acts for."
    )


Scope = Literal["user", "org"]


class Scoped(Input):
    scope: Scope = Field(
        default="user",
        description="`org` takes in every user of the org. It needs a service token.",
    )


class Output(BaseModel):
    """A response. Later releases may add fields."""

    model_config = ConfigDict(
        use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )
