"""The flags with which `earmark transcribe` chooses who transcribes, and how."""

import json
from typing import Annotated

import typer
from pydantic import ValidationError

from earmark.client.client import RequestOptions
from earmark_contracts.api.transcriptions import TranscriptionOptions
from earmark_core.errors import EarmarkError

_EXAMPLE = '{"assemblyai": {"disfluencies": true}}'

ProviderFlag = Annotated[
    str | None,
    typer.Option("--provider", help="One of the configured providers, with no failover."),
]
ModelFlag = Annotated[str | None, typer.Option("--model", help="That provider's model.")]
ProviderOptionsFlag = Annotated[
    str | None,
    typer.Option("--provider-options", metavar="JSON", help=f"By provider, such as {_EXAMPLE}."),
]


def provider_choice(provider: str | None, model: str | None, options: str | None) -> RequestOptions:
    """Checked here, before anything is uploaded. What is not given is left out."""
    choice: RequestOptions = {}
    if provider is not None:
        choice["provider"] = provider
    if model is not None:
        choice["model"] = model
    if options is not None:
        try:
            choice["provider_options"] = json.loads(options)
        except (ValueError, RecursionError):
            raise EarmarkError(f"--provider-options takes JSON, such as {_EXAMPLE}.") from None
    try:
        TranscriptionOptions.model_validate(choice)
    except ValidationError as error:
        first = error.errors()[0]
        place, reason = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        raise EarmarkError(f"{place}: {reason}." if place else f"{reason}.") from None
    return choice
