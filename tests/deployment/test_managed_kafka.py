"""A managed cluster's defaults and refusals, put in front of the embedded broker."""

import uuid

import pytest
from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient

from earmark_contracts.topics import ALL_TOPICS
from earmark_core.bus import kafka_client as kafka
from earmark_core.settings import Settings
from tests.support.waiting import until


@pytest.fixture
async def settings(kafka_servers):
    prefix = f"managed-{uuid.uuid4().hex[:8]}."
    settings = Settings(
        kafka_bootstrap_servers=kafka_servers, kafka_topic_prefix=prefix, kafka_partitions=1
    )
    yield settings
    async with kafka.admin_client(settings) as admin:
        await admin.delete_topics([prefix + name for name in ALL_TOPICS])


@pytest.fixture
def cluster(monkeypatch):
    """`refusal(configs)` gives the error for a new topic, if any. `taken` has the others."""

    class Cluster:
        def __init__(self):
            self.refusal, self.taken, self.versions = lambda _: None, {}, set()

    cluster, send = Cluster(), AIOKafkaAdminClient._send_to_controller

    async def screened(admin, request):
        if request.API_KEY != 19:
            return await send(admin, request)
        cluster.versions.add(request.prepare({19: (2, 7)}).API_VERSION)
        refused = {it[0]: no for it in request._topics if (no := cluster.refusal(dict(it[4])))}
        request._topics = [it for it in request._topics if it[0] not in refused]
        cluster.taken |= {it[0]: (it[2], set(dict(it[4]))) for it in request._topics}
        response = await send(admin, request)
        response.topic_errors += [(name, no.errno, "Not here.") for name, no in refused.items()]
        return response

    monkeypatch.setattr(AIOKafkaAdminClient, "_send_to_controller", screened)
    return cluster


async def all_exist(settings):
    async with kafka.admin_client(settings) as admin:
        existing = await admin.list_topics()
    return all(settings.kafka_topic_prefix + name in existing for name in ALL_TOPICS)


async def test_topics_take_the_brokers_copies_and_the_configs_that_it_allows(settings, cluster):
    cluster.refusal = lambda configs: "retention.ms" in configs and errors.PolicyViolationError

    await kafka.ensure_topics(settings)

    await until(lambda: all_exist(settings))
    assert cluster.versions == {4}
    for name, taken in cluster.taken.items():
        assert taken == (-1, {"max.message.bytes"} if name.endswith("-dlq") else set())
    # Topics that exist need no right to create.
    cluster.refusal = lambda _: errors.TopicAuthorizationFailedError
    await kafka.ensure_topics(settings)


@pytest.mark.parametrize(
    ("error", "remedy"),
    [
        (errors.TopicAuthorizationFailedError, "create them by hand"),
        (errors.PolicyViolationError, "EARMARK_KAFKA_REPLICATION_FACTOR"),
    ],
)
async def test_a_refusal_names_the_topics_the_cause_and_a_remedy(settings, cluster, error, remedy):
    cluster.refusal = lambda _: error

    with pytest.raises(kafka.KafkaUnavailable, match=f"Not here. .*{remedy}") as raised:
        await kafka.ensure_topics(settings)

    assert all(settings.kafka_topic_prefix + name in str(raised.value) for name in ALL_TOPICS)


def test_a_refused_group_is_explained():
    refusal = errors.GroupAuthorizationFailedError()

    assert "begin with ours.earmark." in kafka.explain(
        Settings(kafka_topic_prefix="ours."), refusal
    )


def test_records_keep_under_the_limit_of_event_hubs():
    settings = Settings(kafka_bootstrap_servers="example.servicebus.windows.net:9093")

    assert kafka.largest_record(settings) < 1_046_528
