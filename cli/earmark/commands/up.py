"""`earmark up`"""

import time
from contextlib import suppress
from typing import Annotated

import typer

from earmark.stack.lease import Purpose, take_lease
from earmark.stack.own_token import own_token
from earmark.stack.ports import API_PORT
from earmark.stack.stack import WATCH_SECONDS, Stack, running_stack
from earmark.terminal import print_result, say
from earmark_core.settings import load_settings
from earmark_core.settings.loading import ENV_FILE_NAME


def command(
    port: Annotated[
        int, typer.Option(min=1, max=65534, help="The API's port. Ingest takes the next.")
    ] = API_PORT,
    no_services: Annotated[
        bool, typer.Option("--no-services", help="Run only Postgres and Kafka, ready for use.")
    ] = False,
) -> None:
    """Run Postgres, Kafka and every service on this machine, until Ctrl-C."""
    purpose = Purpose.STORES if no_services else Purpose.UP
    with (
        suppress(KeyboardInterrupt),
        take_lease(load_settings().data_dir, purpose) as lease,
        running_stack(lease, port) as stack,
    ):
        print_result(_stores_banner(stack) if no_services else _banner(stack))
        say("Press Ctrl-C to stop.")
        while True:
            stack.processes.restart_stopped()
            stack.echo_logs()
            time.sleep(WATCH_SECONDS)


def _banner(stack: Stack) -> str:
    settings = stack.settings
    return (
        f"Earmark is ready.\n"
        f"  API       {stack.api_url} (reference at /docs)\n"
        f"  Webhooks  {stack.webhook_url}\n"
        f"  Provider  {', '.join(settings.provider_order)}\n"
        f"  Bus       {settings.bus}\n"
        f"  Data      {settings.data_dir}\n"
        f"  Console   {stack.api_url}/console/sign-in#token={own_token(settings)}"
    )


def _stores_banner(stack: Stack) -> str:
    stores = "Postgres and Kafka are" if stack.settings.bus == "kafka" else "Postgres is"
    return (
        f"{stores} ready, for services that you start with `earmark serve NAME`.\n"
        f"  Settings  {stack.settings.data_dir / ENV_FILE_NAME}"
    )
