"""Reaching Kafka, and creating the topics."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from datetime import timedelta
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code

from earmark_contracts.topics import ALL_TOPICS, DEAD_LETTER_RETENTION
from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings, required

DEADLINE_SECONDS = 10
LARGEST_RECORD = 4 * 2**20
"""Of a dead letter, which must hold the largest record of its topic and the error besides."""


class KafkaUnavailable(EarmarkError):
    def __init__(self, settings: Settings, error: BaseException) -> None:
        super().__init__(
            f"Kafka at {settings.kafka_bootstrap_servers} cannot be used: "
            f"{str(error) or type(error).__name__}. Check its address, TLS and SASL settings."
        )


def servers(settings: Settings) -> list[str]:
    listed = required(settings.kafka_bootstrap_servers, "kafka_bootstrap_servers")
    return [server.strip() for server in listed.split(",") if server.strip()]


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    if not settings.kafka_security_protocol.endswith("SSL"):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ssl_ca_file)
        if settings.kafka_ssl_cert_file:
            context.load_cert_chain(settings.kafka_ssl_cert_file, settings.kafka_ssl_key_file)
    except OSError as error:
        raise EarmarkError(f"An EARMARK_KAFKA_SSL_* file cannot be used: {error}.") from None
    return context


def credentials(settings: Settings) -> tuple[str, str] | None:
    if not settings.kafka_security_protocol.startswith("SASL"):
        return None
    return (
        required(settings.kafka_sasl_username, "kafka_sasl_username"),
        required(settings.kafka_sasl_password, "kafka_sasl_password").get_secret_value(),
    )


def client_options(settings: Settings) -> dict[str, Any]:
    """Arguments for any of aiokafka's clients."""
    username, password = credentials(settings) or (None, None)
    return {
        "bootstrap_servers": servers(settings),
        "request_timeout_ms": DEADLINE_SECONDS * 1000,
        "security_protocol": settings.kafka_security_protocol,
        "ssl_context": tls_context(settings),
        "sasl_mechanism": settings.kafka_sasl_mechanism,
        "sasl_plain_username": username,
        "sasl_plain_password": password,
    }


async def close_quickly(closing: Awaitable[object], seconds: float = 3) -> None:
    """aiokafka's clients can hang in `stop` for as long as the broker is down."""
    with suppress(Exception):
        await asyncio.wait_for(closing, seconds)


@asynccontextmanager
async def admin_client(settings: Settings) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**client_options(settings))
    try:
        async with asyncio.timeout(3 * DEADLINE_SECONDS):
            await admin.start()
            yield admin
    except (KafkaError, OSError) as error:
        raise KafkaUnavailable(settings, error) from error
    finally:
        await close_quickly(admin.close())


async def ensure_topics(settings: Settings) -> None:
    """Creates the topics that are missing. Safe to repeat and to race."""
    async with admin_client(settings) as admin:
        existing = set(await admin.list_topics())
        wanted = (settings.kafka_topic_prefix + topic for topic in ALL_TOPICS)
        if missing := [_new_topic(name, settings) for name in wanted if name not in existing]:
            response = await admin.create_topics(missing)
            for name, code, *explanation in response.topic_errors:
                if code not in (0, TopicAlreadyExistsError.errno):
                    raise for_code(code)(name, *explanation)


def _new_topic(name: str, settings: Settings) -> NewTopic:
    if not name.endswith("-dlq"):
        return NewTopic(name, settings.kafka_partitions, settings.kafka_replication_factor)
    configs = {
        "retention.ms": str(DEAD_LETTER_RETENTION // timedelta(milliseconds=1)),
        "max.message.bytes": str(LARGEST_RECORD),
    }
    return NewTopic(name, 1, settings.kafka_replication_factor, topic_configs=configs)
