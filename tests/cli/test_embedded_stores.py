import os
import shutil

import asyncpg
import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError

from earmark.stack.kafka import Kafka, SaslUser
from earmark.stack.postgres import Postgres
from earmark_core.errors import EarmarkError


async def value_of(url, query):
    connection = await asyncpg.connect(url)
    try:
        return await connection.fetchval(query)
    finally:
        await connection.close()


async def topics_after_creating(kafka, *names):
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka.servers)
    await admin.start()
    try:
        if names:
            await admin.create_topics([NewTopic(name, 1, 1) for name in names])
        return await admin.list_topics()
    finally:
        await admin.close()


async def send_with_password(kafka, mechanism, password):
    producer = AIOKafkaProducer(
        bootstrap_servers=kafka.sasl_servers,
        security_protocol="SASL_PLAINTEXT",
        sasl_mechanism=mechanism,
        sasl_plain_username="earmark",
        sasl_plain_password=password,
    )
    try:
        await producer.start()
        return await producer.send_and_wait("kept", b"1")
    finally:
        await producer.stop()


async def test_postgres_keeps_its_commits_and_its_address_through_a_crash(folder):
    with Postgres(folder) as postgres:
        await value_of(postgres.url, "CREATE TABLE kept AS SELECT 42 AS answer")
        postgres.kill()

    with Postgres(folder) as again:
        assert again.url == postgres.url
        assert await value_of(again.url, "SELECT answer FROM kept") == 42
        assert await value_of(again.url, "SHOW fsync") == "on"
        assert await value_of(again.url, "SHOW listen_addresses") == "127.0.0.1"
        with pytest.raises(asyncpg.InvalidPasswordError):
            await asyncpg.connect(again.url, password="wrong")


async def test_postgres_starts_from_a_copy_that_kept_no_owners(folder):
    with Postgres(folder / "first") as postgres:
        await value_of(postgres.url, "CREATE TABLE kept AS SELECT 42 AS answer")
    shutil.copytree(folder / "first", folder / "copy")

    with Postgres(folder / "copy") as restored:
        assert await value_of(restored.url, "SELECT answer FROM kept") == 42


async def test_postgres_starts_past_a_lock_that_is_garbled_or_has_a_reused_pid(folder):
    with Postgres(folder) as postgres, Postgres(folder / "other") as other:
        for content in (b"", b"\0\xff\n", b"%d\n" % os.getpid(), b"%d\n" % other.pid):
            postgres.stop()
            (postgres.folder / "postmaster.pid").write_bytes(content)
            postgres.start()
            assert await value_of(postgres.url, "SELECT 42") == 42


async def test_a_second_postgres_leaves_the_lock_of_a_running_one(folder):
    with Postgres(folder) as first:
        with pytest.raises(EarmarkError, match=r"postmaster\.pid.* already exists"):
            Postgres(folder).start()
        assert first.is_ready()


@pytest.mark.long
async def test_kafka_checks_passwords_and_keeps_its_records_until_erased(folder, kafka_jars):
    with Kafka(folder, sasl=SaslUser("earmark", "right"), jars=kafka_jars) as kafka:
        await topics_after_creating(kafka, "kept")
        assert (await send_with_password(kafka, "PLAIN", "right")).offset == 0
        with pytest.raises(KafkaError):
            await send_with_password(kafka, "PLAIN", "wrong")

        kafka.restart()
        assert (await send_with_password(kafka, "SCRAM-SHA-512", "right")).offset == 1

        kafka.erase()
        kafka.start()
        assert await topics_after_creating(kafka) == []
