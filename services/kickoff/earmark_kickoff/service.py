"""Wires kickoff."""

import asyncio

from earmark_contracts.events import CleanupRequested, PollRequested, SubmissionRequested
from earmark_contracts.topics import Topic
from earmark_core.bus import Handler, Message, consume
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import database_for
from earmark_core.records.dead_letters import WaitingTranscriptions
from earmark_core.runtime.service import Service
from earmark_core.storage import open_storage
from earmark_core.storage.checking import check_at_start
from earmark_kickoff.audio import require_urls_if_chosen
from earmark_kickoff.background import Background
from earmark_kickoff.cleanup import Cleaner
from earmark_kickoff.extracting import Extractor
from earmark_kickoff.outcomes import Outcomes
from earmark_kickoff.polling import Poller
from earmark_kickoff.progress import follow_progress
from earmark_kickoff.providers import configured_providers
from earmark_kickoff.providers.calling import provider_session
from earmark_kickoff.registry import register
from earmark_kickoff.submitting import Submitter


async def start(service: Service) -> None:
    settings, tracer = service.settings, service.tracer
    storage = open_storage(settings)
    require_urls_if_chosen(settings, storage)
    check_at_start(service, storage)
    http = await service.enter(provider_session(settings.engine_url))
    providers = configured_providers(settings, http)
    database = await database_for(service, plans_once=True)

    registered = asyncio.Event()

    async def register_providers() -> None:
        await patiently(lambda: register(database, providers))
        registered.set()
        await service.stopping.wait()

    service.spawn(register_providers())
    service.ready_when("providers", registered.wait)

    if engine := providers.get("local"):
        service.spawn(follow_progress(database, "local", engine))

    outcomes = Outcomes(database, settings)
    service.spawn(outcomes.acceptances.run())
    # A submit that is cut short may be paid for, so it gets time to end. The rest is done again.
    # The consumer stops first, so that another replica takes new work meanwhile.
    submits = Background(settings.drain_seconds)
    submitter = Submitter(
        database, storage, providers, outcomes, submits, tracer, settings.send_audio
    )
    service.spawn(submitter.marks.run())
    service.spawn(submitter.keep_leases())
    await service.enter(submits.running())
    repeatable = await service.enter(Background(0).running())
    handlers: dict[type, Handler] = {
        SubmissionRequested: submitter.handle,
        PollRequested: Poller(database, providers, repeatable, settings).poll,
        CleanupRequested: Cleaner(database, storage, providers, repeatable, settings).clean_up,
    }

    async def dispatch(messages: list[Message]) -> None:
        for kind, handle in handlers.items():
            if of_kind := [message for message in messages if isinstance(message.event, kind)]:
                await handle(of_kind)

    extractor = Extractor(database, storage, repeatable, settings, tracer)
    await consume(
        service,
        database,
        {Topic.KICKOFF_JOBS: dispatch, Topic.EXTRACTION_JOBS: extractor.handle},
        WaitingTranscriptions(),
    )
