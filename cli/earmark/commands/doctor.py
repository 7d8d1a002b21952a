"""`earmark doctor`"""

import asyncio

import typer

from earmark.commands.parameters import AsJson
from earmark.doctor.encryption import check_encryption
from earmark.doctor.findings import Finding, failed, have_failed, print_findings
from earmark.doctor.health import read_health
from earmark.doctor.providers import check_providers
from earmark.doctor.settings import check_names, check_values
from earmark.doctor.stores import check_audio_store
from earmark.operating.showing import print_models
from earmark_core.errors import EarmarkError
from earmark_core.settings import load_settings


def command(as_json: AsJson = False) -> None:
    """Check the settings, the stores and the providers. It exits with 1 where a check fails."""
    findings = asyncio.run(_examine())
    (print_models if as_json else print_findings)(findings)
    raise typer.Exit(int(have_failed(findings)))


async def _examine() -> list[Finding]:
    try:
        settings = load_settings()
    except EarmarkError as error:
        cure = "Correct it in the environment or in earmark.env. The other checks need it."
        return [failed("settings", str(error), cure), *check_names()]
    (_, health), audio, keys, providers = await asyncio.gather(
        read_health(settings),
        check_audio_store(settings),
        check_encryption(settings),
        check_providers(settings),
    )
    return [*check_values(settings), *check_names(), *health, audio, *keys, *providers]
