"""On the Postgres bus, a lease is short, and lasts for as long as its holder runs."""

import asyncio

from earmark_core.postgres.watchdog import LEASE_SECONDS
from earmark_supervisor.receipts.verification import Verifier
from tests.support.waiting import until

LEASE = "SELECT available_at FROM outbox WHERE leased"
SECONDS_LEFT = "SELECT date_part('epoch', available_at - now()) FROM outbox WHERE leased"


async def test_a_lease_is_short_and_is_renewed_while_its_message_is_handled(
    make_stack, provider, monkeypatch
):
    done = asyncio.Event()
    monkeypatch.setattr(Verifier, "handle", lambda *_: done.wait())
    stack = await make_stack(["ingest", "supervisor"])
    await provider.deliver(b"{}")
    first = await until(lambda: stack.value(LEASE))

    await until(lambda: stack.value(f"{LEASE} AND available_at > $1", first))

    assert await stack.value(SECONDS_LEFT) <= LEASE_SECONDS
    done.set()
    await until(lambda: stack.value("SELECT count(*) = 0 FROM outbox"))
