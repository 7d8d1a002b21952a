"""Wires ingest."""

from earmark_contracts import assemblyai
from earmark_core.postgres.batching import GroupCommit
from earmark_core.postgres.database import database_for
from earmark_core.records.hearing import show_listening
from earmark_core.records.receipts import NewReceipt, store_receipts
from earmark_core.runtime.service import Service
from earmark_ingest.webhook import Webhook, no_such_route

ROUTES = ("/v1/webhooks/elevenlabs", "/rpc/eleven_labs_transcription_webhook", assemblyai.ROUTE)
# With a single large batch, ingest, Postgres and the senders would each wait for the others.
WRITERS, BATCH = 2, 20


async def start(service: Service) -> None:
    database = await database_for(service)

    async def store(receipts: list[NewReceipt]) -> None:
        async with database.session() as session:
            await store_receipts(session, receipts, service.settings.redrive_seconds)

    writer = GroupCommit(store, BATCH)
    for _ in range(WRITERS):
        service.spawn(writer.run())
    service.spawn(show_listening(database))
    webhook = Webhook(writer, service.tracer)
    for route in ROUTES:
        service.app.router.add_post(route, webhook.receive)
    service.app.router.add_route("*", "/{path:.*}", no_such_route)
    # The signature is over the bytes as they were sent.
    service.server_options["auto_decompress"] = False
