"""Reaching Kafka, and creating the topics."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient

from earmark_core.bus.kafka_topics import LARGEST_RECORD as LARGEST_RECORD
from earmark_core.bus.kafka_topics import create_missing_topics
from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings, required

DEADLINE_SECONDS = 10
# Azure drops a connection that has been idle for 240 s, and tells neither end.
IDLE_MS = 180_000
# Event Hubs hangs up on a request of more than 1,046,528 bytes, with no error to act on.
_EVENT_HUBS_RECORD = 1_000_000
_REMEDIES: dict[type[Exception], str] = {
    errors.TopicAuthorizationFailedError: (
        "Allow its user to describe, read and write Earmark's topics. Creating them takes the "
        "right to create; or else create them by hand."
    ),
    errors.GroupAuthorizationFailedError: (
        "Allow its user to read the consumer groups whose names begin with {prefix}earmark."
    ),
    errors.ClusterAuthorizationFailedError: (
        "Allow its user IdempotentWrite on the cluster, and create any missing topics by hand."
    ),
    errors.InvalidReplicationFactorError: (
        "Set EARMARK_KAFKA_REPLICATION_FACTOR to a number that the cluster takes."
    ),
    errors.InvalidPartitionsError: "Lower EARMARK_KAFKA_PARTITIONS.",
    errors.PolicyViolationError: (
        "Fit EARMARK_KAFKA_REPLICATION_FACTOR, EARMARK_KAFKA_PARTITIONS and "
        "EARMARK_KAFKA_TOPIC_PREFIX to the cluster's rules and quotas."
    ),
    errors.UnsupportedSaslMechanismError: (
        "Set EARMARK_KAFKA_SASL_MECHANISM to one that it offers. Earmark has PLAIN and SCRAM, and "
        "neither IAM nor OAuth. EARMARK_BUS=postgres needs no Kafka."
    ),
}


class KafkaUnavailable(EarmarkError):
    def __init__(self, settings: Settings, error: BaseException) -> None:
        remedy = _remedy(settings, error) or "Check its address, TLS and SASL settings."
        super().__init__(
            f"Kafka at {settings.kafka_bootstrap_servers} cannot be used: "
            f"{str(error).rstrip('.') or type(error).__name__}. {remedy}"
        )


def explain(settings: Settings, error: BaseException) -> str:
    """For the log: the error, and what to do about it where that is known."""
    return f"{error!r} {_remedy(settings, error)}".rstrip()


def _remedy(settings: Settings, error: BaseException) -> str:
    known = (remedy for kind, remedy in _REMEDIES.items() if isinstance(error, kind))
    return next(known, "").format(prefix=settings.kafka_topic_prefix)


def largest_record(settings: Settings) -> int:
    on_event_hubs = any(".servicebus." in server.lower() for server in servers(settings))
    return _EVENT_HUBS_RECORD if on_event_hubs else LARGEST_RECORD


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
        "connections_max_idle_ms": IDLE_MS,
        "metadata_max_age_ms": IDLE_MS,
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
    except (errors.KafkaError, OSError) as error:
        raise KafkaUnavailable(settings, error) from error
    finally:
        await close_quickly(admin.close())


async def ensure_topics(settings: Settings) -> None:
    """Creates the topics that are missing. Safe to repeat and to race."""
    async with admin_client(settings) as admin:
        await create_missing_topics(admin, settings)
