"""Reading the settings, and naming what is wrong with them."""

import os
from pathlib import Path
from typing import TypeVar

import platformdirs
from pydantic import ValidationError
from pydantic_core import ErrorDetails
from pydantic_settings import EnvSettingsSource

from earmark_core.errors import EarmarkError
from earmark_core.settings.api import ApiSettings
from earmark_core.settings.budgets import BudgetSettings
from earmark_core.settings.command import CommandSettings
from earmark_core.settings.engine import EngineSettings
from earmark_core.settings.file import SettingsFile, read_file
from earmark_core.settings.live import LiveSettings
from earmark_core.settings.notifications import NotificationSettings
from earmark_core.settings.observability import ObservabilitySettings
from earmark_core.settings.providers import ProviderSettings
from earmark_core.settings.stores import StoreSettings

ENV_FILE_NAME = "earmark.env"
# The errors whose input is a choice, a number or an address range, and so no secret.
_SHOWN = ("literal_", "int_", "float_", "bool_", "greater_", "less_", "finite_", "ip_")
Value = TypeVar("Value")


class Settings(
    StoreSettings,
    ApiSettings,
    ProviderSettings,
    EngineSettings,
    LiveSettings,
    BudgetSettings,
    NotificationSettings,
    ObservabilitySettings,
    CommandSettings,
):
    """All groups together. A service reads the ones that it needs."""


def load_settings() -> Settings:
    file = read_file(env_file_path(), accepted_names())
    if file.errors:
        raise EarmarkError(" ".join(file.errors))
    from_file = EnvSettingsSource(Settings)
    from_file.env_vars = {name.lower(): value for name, value in file.values.items()}
    try:
        return Settings(**(from_file() | EnvSettingsSource(Settings)()))
    except ValidationError as error:
        problems = dict.fromkeys(_problem(each, file) for each in error.errors())
        raise EarmarkError("; ".join(problems) + ".") from None


def _problem(error: ErrorDetails, file: SettingsFile) -> str:
    message = error["msg"].removeprefix("Value error, ").removesuffix(".")
    if not error["loc"]:
        return message
    name = variable_name(str(error["loc"][0]))
    if error["type"].startswith(_SHOWN):
        message += f", not {error['input']!r}"
    if name in file.values and not any(v for n, v in os.environ.items() if n.upper() == name):
        message += f" ({file.place(file.lines[name])})"
    return f"{name}: {message}"


def env_file_path() -> Path:
    folder = os.environ.get("EARMARK_DATA_DIR") or platformdirs.user_data_path("earmark")
    return Path(folder).expanduser() / ENV_FILE_NAME


def accepted_names() -> set[str]:
    """A setting with an alias is also read under its prefixed name."""
    fields = Settings.model_fields
    return {*map(variable_name, fields), *(f"EARMARK_{field.upper()}" for field in fields)}


def variable_name(field: str) -> str:
    """The environment variable behind a field, or behind an alias."""
    info = Settings.model_fields.get(field)
    return field.upper() if info is None else info.alias or f"EARMARK_{field.upper()}"


def required(value: Value | None, field: str) -> Value:
    if value:
        return value
    provided = "under `up`" in (Settings.model_fields[field].description or "")
    cure = "Set it, or run `earmark up`, which provides it." if provided else "Set it."
    raise EarmarkError(f"{variable_name(field)} is not set. {cure}")
