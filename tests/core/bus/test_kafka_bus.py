from datetime import timedelta

from aiokafka import AIOKafkaConsumer
from aiokafka.consumer.fetcher import FetchResult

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


@on_kafka
async def test_no_partition_is_left_out_of_a_fetch_for_its_records_in_hand(make_stack, monkeypatch):
    """It rests on a private attribute of aiokafka's."""
    patiences, getall = [], FetchResult.getall

    def noting(result, *arguments):
        patiences.append(timedelta(seconds=result.calculate_backoff()))
        return getall(result, *arguments)

    monkeypatch.setattr(FetchResult, "getall", noting)
    stack = await make_stack(["api", "relay", "supervisor"])
    await stack.request()

    assert min(await until(lambda: patiences)) > timedelta(days=3650)
