"""Creating the topics, on a cluster that may have defaults and rules of its own."""

from datetime import timedelta
from typing import Any

import structlog
from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.protocol.admin import CreateTopicsRequest_v2, CreateTopicsRequest_v3
from aiokafka.protocol.api import Request

from earmark_contracts.topics import ALL_TOPICS, DEAD_LETTER_RETENTION
from earmark_core.settings import Settings

LARGEST_RECORD = 4 * 2**20
"""Of a dead letter, which must hold the largest record of its topic and the error besides."""
_BROKERS_DEFAULT = -1
_TIMEOUT_MS = 10_000
_RETENTION = {"retention.ms": str(DEAD_LETTER_RETENTION // timedelta(milliseconds=1))}
_SIZE = {"max.message.bytes": str(LARGEST_RECORD)}
# Best first. Postgres holds every dead letter, so a topic can do without these.
_DEAD_LETTER_CONFIGS: tuple[dict[str, str], ...] = (_RETENTION | _SIZE, _RETENTION, _SIZE, {})
_MAY_REFUSE_A_CONFIG = (
    errors.InvalidConfigurationError,
    errors.InvalidRequestError,
    errors.PolicyViolationError,
)

log = structlog.get_logger()


async def create_missing_topics(admin: AIOKafkaAdminClient, settings: Settings) -> None:
    """Where all exist, this needs no right but to describe them."""
    existing = set(await admin.list_topics())
    wanted = (settings.kafka_topic_prefix + topic for topic in ALL_TOPICS)
    missing = [name for name in wanted if name not in existing]
    if not missing:
        return
    first_refusal = None
    for configs in _DEAD_LETTER_CONFIGS:
        refused = await _create(admin, [_topic(name, configs, settings) for name in missing])
        if not refused:
            if first_refusal:
                log.warning("Kafka refused a topic config", kept=configs, error=str(first_refusal))
            return
        missing, refusal = list(refused), next(iter(refused.values()))
        first_refusal = first_refusal or refusal
        if not isinstance(refusal, _MAY_REFUSE_A_CONFIG):
            break
    raise type(refusal)(f"{', '.join(sorted(missing))} cannot be created. {refusal.args[0]}")


def _topic(name: str, dead_letter_configs: dict[str, str], settings: Settings) -> tuple[Any, ...]:
    copies = settings.kafka_replication_factor or _BROKERS_DEFAULT
    if name.endswith("-dlq"):
        return name, 1, copies, [], list(dead_letter_configs.items())
    return name, settings.kafka_partitions, copies, [], []


async def _create(
    admin: AIOKafkaAdminClient, topics: list[tuple[Any, ...]]
) -> dict[str, Exception]:
    """Returns the refusals, by topic."""
    response = await admin._send_to_controller(_CreateTopics(topics))
    return {
        name: errors.for_code(code)(explanation or "")
        for name, code, explanation in response.topic_errors
        if code not in (0, errors.TopicAlreadyExistsError.errno)
    }


class _Version4(CreateTopicsRequest_v3):  # type: ignore[misc]
    """The same bytes as version 3, and the first in which -1 asks for the broker's default."""

    API_VERSION = 4


class _CreateTopics(Request[CreateTopicsRequest_v2 | CreateTopicsRequest_v3 | _Version4]):  # type: ignore[misc]
    """aiokafka's own request stops at version 3, and its `NewTopic` refuses -1."""

    API_KEY = CreateTopicsRequest_v3.API_KEY

    def __init__(self, topics: list[tuple[Any, ...]]) -> None:
        self._topics = topics

    def build(self, version: Any) -> Any:
        return version(self._topics, _TIMEOUT_MS, False)
