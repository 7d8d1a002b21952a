"""Reading the settings, and naming what is wrong with them."""

import os
from pathlib import Path
from typing import TypeVar

import platformdirs
from pydantic import ValidationError

from earmark_core.errors import EarmarkError
from earmark_core.settings.api import ApiSettings
from earmark_core.settings.budgets import BudgetSettings
from earmark_core.settings.command import CommandSettings
from earmark_core.settings.engine import EngineSettings
from earmark_core.settings.notifications import NotificationSettings
from earmark_core.settings.observability import ObservabilitySettings
from earmark_core.settings.providers import ProviderSettings
from earmark_core.settings.stores import StoreSettings

ENV_FILE_NAME = "earmark.env"
Value = TypeVar("Value")


class Settings(
    StoreSettings,
    ApiSettings,
    ProviderSettings,
    EngineSettings,
    BudgetSettings,
    NotificationSettings,
    ObservabilitySettings,
    CommandSettings,
):
    """All groups together. A service reads the ones that it needs."""


def load_settings() -> Settings:
    folder = os.environ.get("EARMARK_DATA_DIR") or platformdirs.user_data_path("earmark")
    env_file = Path(folder).expanduser() / ENV_FILE_NAME
    try:
        return Settings(_env_file=env_file)
    except UnicodeDecodeError:
        raise EarmarkError(f"{env_file} is not UTF-8. Save it as UTF-8.") from None
    except OSError as error:
        raise EarmarkError(f"{env_file} cannot be read: {error.strerror}.") from None
    except ValidationError as error:
        problems = (f"{variable_name(str(e['loc'][0]))}: {e['msg']}" for e in error.errors())
        raise EarmarkError("; ".join(problems) + ".") from None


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
