"""What the groups of settings have in common."""

from typing import Annotated, TypeVar

from pydantic import BeforeValidator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

Item = TypeVar("Item")


def _split(value: object) -> object:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value


Commas = Annotated[list[Item], NoDecode, BeforeValidator(_split)]


class Group(BaseSettings):
    """A field `some_name` is read from `EARMARK_SOME_NAME`, unless it has an alias."""

    model_config = SettingsConfigDict(
        env_prefix="EARMARK_",
        env_ignore_empty=True,
        # Windows editors put a byte-order mark before the first name.
        env_file_encoding="utf-8-sig",
        extra="ignore",
        populate_by_name=True,
        str_strip_whitespace=True,
        use_attribute_docstrings=True,
        hide_input_in_errors=True,
        allow_inf_nan=False,
        # Only `Settings` validates, so the groups' own validators would just slow each start.
        defer_build=True,
    )
