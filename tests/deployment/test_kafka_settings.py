import pytest

from earmark_contracts.topics import ALL_TOPICS
from earmark_core.bus.kafka_client import KafkaUnavailable, admin_client, ensure_topics
from earmark_core.settings import Settings
from tests.deployment.secure_kafka import USER, SecureKafka
from tests.support.processes import Earmark
from tests.support.stores import stack_folder
from tests.support.waiting import until

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def broker(kafka_jars):
    with stack_folder() as folder, SecureKafka(folder, kafka_jars) as broker:
        yield broker
        broker.kill()


def reaching(broker, protocol, mechanism="PLAIN", **changes):
    return {
        "bus": "kafka",
        "kafka_bootstrap_servers": broker.addresses[protocol],
        "kafka_security_protocol": protocol,
        "kafka_sasl_mechanism": mechanism,
        "kafka_sasl_username": USER.name,
        "kafka_sasl_password": USER.password,
        "kafka_ssl_ca_file": broker.certificate,
        "kafka_ssl_cert_file": broker.certificate if protocol == "SSL" else None,
        "kafka_ssl_key_file": broker.key if protocol == "SSL" else None,
        "kafka_partitions": 1,
    } | changes


@pytest.mark.parametrize(
    "way",
    ["SASL_PLAINTEXT PLAIN", "SASL_PLAINTEXT SCRAM-SHA-256", "SASL_SSL SCRAM-SHA-512", "SSL"],
)
async def test_a_transcription_goes_through_a_secured_broker(make_stack, broker, way):
    settings = reaching(broker, *way.split())
    await ensure_topics(Settings(**settings))
    stack = await make_stack(**settings, redrive_seconds=600)

    await stack.reaches(await stack.request(), "completed")


def test_a_wrong_password_is_named_and_not_shown(broker, empty_database_url, tmp_path):
    settings = reaching(broker, "SASL_SSL", kafka_sasl_password="theWrongOne")
    variables = {f"EARMARK_{name.upper()}": str(value or "") for name, value in settings.items()}

    result = Earmark(tmp_path, EARMARK_DATABASE_URL=empty_database_url, **variables).run("migrate")

    assert result.returncode == 1
    assert "Invalid username or password" in result.stderr
    assert "Check its address, TLS and SASL settings" in result.stderr
    assert "theWrongOne" not in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize("lacking", ["kafka_ssl_ca_file", "kafka_ssl_cert_file"])
async def test_mutual_tls_needs_the_authority_and_the_certificate(broker, lacking):
    with pytest.raises(KafkaUnavailable):
        await ensure_topics(Settings(**reaching(broker, "SSL", **{lacking: None})))


async def test_new_topics_get_the_partitions_that_are_set(broker):
    settings = Settings(**reaching(broker, "SSL", kafka_partitions=3, kafka_topic_prefix="three."))
    wanted = {f"three.{name}": 1 if name.endswith("-dlq") else 3 for name in ALL_TOPICS}

    await ensure_topics(settings)

    async def are_as_wanted():
        async with admin_client(settings) as admin:
            topics = await admin.describe_topics(list(wanted))
        return {topic["topic"]: len(topic["partitions"]) for topic in topics} == wanted

    await until(are_as_wanted)


async def test_more_copies_than_brokers_are_refused_with_the_reason(broker):
    settings = reaching(broker, "SSL", kafka_replication_factor=3, kafka_topic_prefix="copies.")

    with pytest.raises(KafkaUnavailable, match="replication factor of 3 cannot be reached"):
        await ensure_topics(Settings(**settings))
