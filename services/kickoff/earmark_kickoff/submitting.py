"""Submitting an attempt at most once: "submitting" is committed before the provider is called."""

import asyncio
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta

import structlog

from earmark_contracts.options import Options
from earmark_core.bus import Message
from earmark_core.bus.retries import cause_of
from earmark_core.postgres.connections import patiently
from earmark_core.postgres.database import Database, Row
from earmark_core.postgres.queries import Queries
from earmark_core.runtime.metrics import STAGE_SECONDS
from earmark_core.runtime.tracing import Tracer
from earmark_core.settings.providers import SendAudio
from earmark_core.storage import Storage
from earmark_kickoff.audio import StoredAudio
from earmark_kickoff.background import Background
from earmark_kickoff.outcomes import Outcomes
from earmark_kickoff.providers.interface import (
    Accepted,
    Job,
    Provider,
    ProviderError,
    UnknownOutcome,
    Unprepared,
)
from earmark_kickoff.registry import ERRORS, provider_named

sql = Queries(__file__)
log = structlog.get_logger()


class Submitter:
    def __init__(
        self,
        database: Database,
        storage: Storage,
        providers: Mapping[str, Provider],
        outcomes: Outcomes,
        background: Background,
        tracer: Tracer,
        send_audio: SendAudio = "auto",
    ) -> None:
        self._database = database
        self._storage = storage
        self._providers = providers
        self._outcomes = outcomes
        self._background = background
        self._tracer = tracer
        self._send_audio = send_audio

    async def handle(self, messages: list[Message]) -> None:
        unclaimed = {message.event.data.subject: message for message in messages}
        for claim in await self._database.fetch(sql.claim, list(unclaimed)):
            message = unclaimed.pop(claim["attempt_id"])
            key = "submit", claim["attempt_id"], claim["submitted_at"]
            self._background.start(key, self._submit(claim, message))
        if unclaimed:
            for row in await self._database.fetch(sql.held_back, list(unclaimed)):
                await self._outcomes.held_back(row, unclaimed[row["attempt_id"]])

    async def _submit(self, claim: Row, message: Message) -> None:
        audio, began = StoredAudio(self._storage, claim, self._send_audio), time.monotonic()
        structlog.contextvars.bind_contextvars(
            recording_id=claim["recording_id"],
            transcription_id=claim["id"],
            attempt_id=claim["attempt_id"],
            provider=claim["provider"],
            traceparent=message.event.traceparent,
        )
        try:
            accepted = await self._call(claim, message, audio)
        except asyncio.CancelledError:
            if audio.is_partly_sent:
                stopped = Unprepared("interrupted", "kickoff stopped during the upload.")
                with suppress(Exception):
                    await asyncio.wait_for(self._outcomes.failed(claim, message, stopped), 2)
            raise
        except ProviderError as error:
            failure = error
        except Exception as error:
            log.exception("submit failed")
            failure = UnknownOutcome(**cause_of(error).model_dump())
        else:
            STAGE_SECONDS.labels("submit").observe(time.monotonic() - began)
            log.info("accepted")
            await patiently(lambda: self._outcomes.accepted(claim, message, accepted))
            return
        ERRORS.labels(claim["provider"], type(failure).__name__).inc()
        log.warning("not accepted", kind=type(failure).__name__, **failure.cause.model_dump())
        await patiently(lambda: self._outcomes.failed(claim, message, failure))

    async def _call(self, claim: Row, message: Message, audio: StoredAudio) -> Accepted:
        name, attempt_id = claim["provider"], claim["attempt_id"]
        provider = provider_named(self._providers, name)
        with self._tracer.span(
            "submit", message.trace, attempt_id=attempt_id, provider=name
        ) as trace:
            options = Options.model_validate(claim["options"])
            timeout = timedelta(seconds=claim["timeout_seconds"])
            job = Job(attempt_id, options, audio.for_provider(), timeout, trace)
            return await provider.submit(job)
