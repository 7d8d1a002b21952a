"""`earmark serve`"""

from importlib import import_module
from typing import Annotated
from urllib.parse import urlsplit

import structlog
import typer

from earmark.stack.ports import API_PORT, LOOPBACK
from earmark.stack.services import ServiceName
from earmark_core.runtime.service import Service, serve
from earmark_core.settings import Settings, load_settings
from earmark_core.settings.mistakes import find_mistakes

PORT_HELP = (
    "Default: 8080 for api, 8081 for ingest, the port of EARMARK_ENGINE_URL or else 8082 for "
    "engine, and any free one for the others, which serve only their health."
)


def command(
    name: Annotated[ServiceName, typer.Argument(metavar="NAME", help=", ".join(ServiceName))],
    host: Annotated[str, typer.Option(help="The address to listen on.")] = LOOPBACK,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help=PORT_HELP)] = None,
    # A stack warns once, for all the services that it starts.
    check_settings: Annotated[bool, typer.Option(hidden=True)] = True,
) -> None:
    """Run one service, until SIGTERM or Ctrl-C."""
    settings = load_settings()
    module = import_module(f"earmark_{name}.service")

    async def start(service: Service) -> None:
        if check_settings:
            for mistake in find_mistakes():
                structlog.get_logger().warning("check the settings", detail=str(mistake))
        await module.start(service)

    serve(name.value, start, settings, host, _usual_port(name, settings) if port is None else port)


def _usual_port(name: ServiceName, settings: Settings) -> int:
    match name:
        case ServiceName.API:
            return API_PORT
        case ServiceName.INGEST:
            return API_PORT + 1
        case ServiceName.ENGINE:
            return urlsplit(settings.engine_url or "").port or API_PORT + 2
    return 0
