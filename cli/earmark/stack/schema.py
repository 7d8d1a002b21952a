"""What the stores must hold before a service starts."""

from earmark_core.bus.kafka_client import ensure_topics
from earmark_core.postgres.migrations import migrate
from earmark_core.settings import Settings, required


async def prepare_stores(settings: Settings) -> None:
    await migrate(required(settings.database_url, "database_url").get_secret_value())
    if settings.bus == "kafka":
        await ensure_topics(settings)
