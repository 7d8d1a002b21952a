"""Wires the supervisor."""

from earmark_contracts.topics import Topic
from earmark_core.bus import Message, consume
from earmark_core.database import database_for
from earmark_core.service import Service
from earmark_supervisor.admission import Admission
from earmark_supervisor.analysing import Analyst
from earmark_supervisor.housekeeping import keep_house
from earmark_supervisor.judging import Judge
from earmark_supervisor.review import Reviewer
from earmark_supervisor.sweep import sweep


async def start(service: Service) -> None:
    settings, tracer = service.settings, service.tracer
    database = await database_for(service)
    reviewer = Reviewer(settings, tracer)
    admission = Admission(database, reviewer, settings)

    async def look(messages: list[Message]) -> None:
        ids = {message.event.data.subject for message in messages}
        async with database.transaction() as session, reviewer.reviewing(session, ids) as review:
            pass
        admission.notice(review.cases.values())

    service.spawn(admission.run())
    service.spawn(sweep(database, settings))
    service.spawn(keep_house(database, settings))
    await consume(
        service,
        database,
        {
            Topic.TRANSCRIPTION_REQUESTS: look,
            Topic.PROVIDER_RECEIPTS: Judge(database, reviewer, admission, settings, tracer).handle,
            Topic.ANALYSIS_JOBS: Analyst(database, tracer).handle,
        },
    )
