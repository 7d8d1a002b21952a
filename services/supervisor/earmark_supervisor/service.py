"""Wires the supervisor."""

from earmark_contracts.topics import Topic
from earmark_core.bus import Message, consume, gathering
from earmark_core.postgres.database import database_for
from earmark_core.records.dead_letters import WaitingTranscriptions
from earmark_core.runtime.service import Service
from earmark_supervisor.analysis.stage import Analyst
from earmark_supervisor.receipts.inheriting import inherit_unused_results
from earmark_supervisor.receipts.verification import Verifier
from earmark_supervisor.scheduling.admission import Admission
from earmark_supervisor.scheduling.sweep import sweep
from earmark_supervisor.store.retention import enforce_retention
from earmark_supervisor.store.review import Reviewer


async def start(service: Service) -> None:
    settings, tracer = service.settings, service.tracer
    database = await database_for(service, plans_once=True)
    reviewer = Reviewer(settings, tracer)
    admission = Admission(database, reviewer, settings)

    async def look(messages: list[Message]) -> None:
        ids = {message.event.data.subject for message in messages}
        async with (
            database.transaction() as session,
            reviewer.reviewing(session, ids, admission.at_once) as review,
        ):
            await inherit_unused_results(session, review)
        admission.notice(review.cases.values())

    service.spawn(admission.run())
    service.spawn(sweep(database, settings))
    service.spawn(enforce_retention(database, settings))
    await consume(
        service,
        database,
        {
            Topic.TRANSCRIPTION_REQUESTS: gathering(look, 0.03),
            Topic.PROVIDER_RECEIPTS: Verifier(
                database, reviewer, admission, settings, tracer
            ).handle,
            Topic.ANALYSIS_JOBS: gathering(Analyst(database, tracer).handle, 0.1),
        },
        WaitingTranscriptions(),
    )
