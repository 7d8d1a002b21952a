"""What the groups of settings have in common."""

from typing import Annotated, Literal, TypeVar, get_args, get_origin

from pydantic import BeforeValidator, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

Item = TypeVar("Item")


def _split(value: object) -> object:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value


Commas = Annotated[list[Item], NoDecode, BeforeValidator(_split)]


def _choices(annotation: object) -> list[str]:
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _spelt_as(choices: list[str], value: object) -> object:
    if not isinstance(value, str):
        return value
    return next((choice for choice in choices if choice.lower() == value.strip().lower()), value)


class Group(BaseSettings):
    """A field `some_name` is read from `EARMARK_SOME_NAME`, unless it has an alias."""

    model_config = SettingsConfigDict(
        env_prefix="EARMARK_",
        env_ignore_empty=True,
        extra="ignore",
        populate_by_name=True,
        str_strip_whitespace=True,
        use_attribute_docstrings=True,
        hide_input_in_errors=True,
        allow_inf_nan=False,
        # Only `Settings` validates, so the groups' own validators would just slow each start.
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _in_any_letter_case(cls, value: object, info: ValidationInfo) -> object:
        annotation = cls.model_fields[str(info.field_name)].annotation
        if not (choices := _choices(annotation)):
            return value
        if get_origin(annotation) is list and isinstance(items := _split(value), list):
            return [_spelt_as(choices, item) for item in items]
        return _spelt_as(choices, value)
