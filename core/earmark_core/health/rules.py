"""Running every rule. Postgres alone can tell, so this works while the services are down."""

from typing import NamedTuple

from earmark_contracts.api.admin_status import Concern, ProviderStatus, Queue
from earmark_core.health.clients import check_clients
from earmark_core.health.leftovers import check_leftovers
from earmark_core.health.providers import check_providers
from earmark_core.health.queues import check_queues
from earmark_core.health.results import check_results
from earmark_core.postgres.database import Session


class Health(NamedTuple):
    concerns: list[Concern]
    """Those that stop work come first."""
    queues: list[Queue]
    providers: list[ProviderStatus]


async def check_health(session: Session) -> Health:
    queues, about_queues = await check_queues(session)
    providers, about_providers = await check_providers(session)
    concerns = [
        *about_queues,
        *about_providers,
        *await check_results(session, providers),
        *await check_clients(session),
        *await check_leftovers(session),
    ]
    return Health(sorted(concerns, key=lambda each: not each.stops_work), queues, providers)
