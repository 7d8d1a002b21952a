"""A model's files, from the Hugging Face hub."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from huggingface_hub import hf_hub_download
from huggingface_hub.errors import (
    HFValidationError,
    RemoteEntryNotFoundError,
    RepositoryNotFoundError,
)
from tqdm import tqdm

from earmark_core.errors import EarmarkError

_MEGABYTE = 10**6


def download(model: str, file: str, progress: Callable[[str], None]) -> Path | None:
    """None where the hub has no such model or file."""

    class Reporter(tqdm):  # type: ignore[type-arg]
        """Reports to `progress` what the hub's client would draw as a bar."""

        def __init__(self, **options: Any) -> None:
            options.pop("name", None)
            options.update(disable=False, file=io.StringIO(), mininterval=1)
            super().__init__(**options)

        def display(self, *_: Any, **__: Any) -> None:
            if self.total and self.total > 10 * _MEGABYTE:
                done, total = self.n / _MEGABYTE, self.total / _MEGABYTE
                progress(f"Downloading {model}: {done:.0f} of {total:.0f} MB")

    try:
        return Path(hf_hub_download(model, file, tqdm_class=Reporter))
    except (HFValidationError, RemoteEntryNotFoundError, RepositoryNotFoundError):
        return None
    except Exception as error:
        cause = str(error.__cause__ or error).strip().partition("\n")[0].rstrip(".")
        raise EarmarkError(
            f"The speech model {model} cannot be downloaded: {cause or type(error).__name__}. "
            "Check the connection, HTTPS_PROXY and SSL_CERT_FILE, "
            "or set EARMARK_WHISPER_MODEL to a folder that holds a model."
        ) from error
