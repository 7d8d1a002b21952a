from datetime import timedelta

from aiokafka import AIOKafkaConsumer

from tests.support.fixtures import on_kafka
from tests.support.waiting import until


@on_kafka
async def test_an_idle_consumer_never_stops_listening(make_stack, monkeypatch):
    """FastStream sleeps after a wait that brought nothing, so no wait may end that way."""
    waits, getmany = [], AIOKafkaConsumer.getmany

    def noting(consumer, *, timeout_ms, **options):
        waits.append(timedelta(milliseconds=timeout_ms))
        return getmany(consumer, timeout_ms=timeout_ms, **options)

    monkeypatch.setattr(AIOKafkaConsumer, "getmany", noting)
    await make_stack(["notifier"])

    assert min(await until(lambda: waits)) > timedelta(days=3650)
