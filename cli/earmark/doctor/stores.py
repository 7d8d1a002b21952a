"""Checking Postgres, Kafka and the audio store."""

import asyncio
import os
import shutil
from pathlib import Path

import asyncpg

from earmark.doctor.findings import PATIENCE_SECONDS, Finding, failed, ok, skipped, warning
from earmark.operating.installation import is_embedded
from earmark_contracts.topics import ALL_TOPICS
from earmark_core.bus.kafka_client import admin_client
from earmark_core.errors import EarmarkError
from earmark_core.postgres.connections import DIRECT_URL, URL, connect
from earmark_core.postgres.database import database_urls, unhonoured_parameters
from earmark_core.postgres.migrations import applied_migrations, migration_files
from earmark_core.postgres.privileges import require_tenancy
from earmark_core.postgres.sessions import lone_session
from earmark_core.postgres.signals import hears_signals
from earmark_core.settings import Settings, required
from earmark_core.storage import open_storage
from earmark_core.storage.checking import exercise
from earmark_core.storage.folder import Folder

_MIGRATE = "Run `earmark migrate`."
_POSTGRES_ERRORS = (EarmarkError, OSError, asyncpg.PostgresError, asyncpg.InterfaceError)


async def check_postgres(settings: Settings) -> Finding:
    try:
        url = required(settings.database_url, "database_url").get_secret_value()
        async with asyncio.timeout(PATIENCE_SECONDS), lone_session(url) as session:
            applied = await applied_migrations(session)
            version, is_pooled = session.connection.get_server_version().major, session.is_pooled
        ignored = unhonoured_parameters(settings)
    except _POSTGRES_ERRORS as error:
        remedy = "Check that Postgres is running, and EARMARK_DATABASE_URL."
        return failed("postgres", str(error) or "Postgres does not answer.", remedy)
    known = {file.stem for file in migration_files()}
    if missing := sorted(known - applied):
        return failed("postgres", f"The schema lacks {', '.join(missing)}.", _MIGRATE)
    if fault := await _check_tenancy(url) or await _check_signals(settings, is_pooled):
        return fault
    if newer := sorted(applied - known):
        detail = f"The schema has {', '.join(newer)}, from a later release."
        return warning("postgres", detail, "Upgrade this installation of Earmark.")
    if ignored:
        detail = f"Earmark's Postgres driver cannot honour {', '.join(ignored)}."
        remedy = "Remove it from the URL. To be sure of the server, use sslmode=verify-full."
        return warning("postgres", detail, remedy)
    way = " through a pooler" if is_pooled else ""
    return ok("postgres", f"Postgres {version} answers{way}, and the schema is up to date.")


async def _check_tenancy(url: str) -> Finding | None:
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            await require_tenancy(url)
    except _POSTGRES_ERRORS as error:
        detail = str(error) or "Postgres does not answer."
        return failed("postgres", detail, "The API does not start until this is fixed.")
    return None


async def _check_signals(settings: Settings, is_pooled: bool) -> Finding | None:
    urls = database_urls(settings)
    if not is_pooled and DIRECT_URL not in urls:
        return None
    variable = DIRECT_URL if DIRECT_URL in urls else URL
    remedy = f"Set {DIRECT_URL} to the same database, past any pooler. Until then, work is slower."
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            listener = await connect(urls[variable], variable)
            try:
                if await hears_signals(listener, urls[URL]):
                    return None
            finally:
                listener.terminate()
    except _POSTGRES_ERRORS as error:
        return warning("postgres", str(error) or f"{variable} does not answer.", remedy)
    return warning("postgres", f"LISTEN hears nothing through {variable}.", remedy)


async def check_kafka(settings: Settings) -> Finding:
    if settings.bus == "postgres":
        return skipped("kafka", "Postgres is the bus.")
    if not (servers := settings.kafka_bootstrap_servers):
        remedy = "The relay and the consumers need it, or else EARMARK_BUS=postgres."
        return warning(
            "kafka", "Not checked: EARMARK_KAFKA_BOOTSTRAP_SERVERS is unset here.", remedy
        )
    try:
        async with asyncio.timeout(PATIENCE_SECONDS), admin_client(settings) as admin:
            existing = set(await admin.list_topics())
    except (EarmarkError, TimeoutError, ValueError) as error:
        remedy = "Check that Kafka is running, and the EARMARK_KAFKA_* settings. No work is lost."
        detail = str(error) if isinstance(error, EarmarkError) else f"{servers} does not answer."
        return failed("kafka", detail, remedy)
    wanted = (settings.kafka_topic_prefix + topic for topic in ALL_TOPICS)
    if missing := [name for name in wanted if name not in existing]:
        return failed("kafka", f"{servers} lacks the topics {', '.join(missing)}.", _MIGRATE)
    return ok("kafka", f"{servers} answers, and has all {len(ALL_TOPICS)} topics.")


async def check_audio_store(settings: Settings) -> Finding:
    remedy = "Check EARMARK_STORAGE_URL, and for a bucket its credentials."
    try:
        storage = open_storage(settings)
        if isinstance(storage, Folder):
            return _check_folder(storage.path("probe").parent, settings)
        async with asyncio.timeout(PATIENCE_SECONDS):
            await exercise(storage)
    except (EarmarkError, OSError) as error:
        return failed("audio", str(error) or "The store does not answer.", remedy)
    return ok("audio", f"{settings.storage_url} can be written, read and erased.")


def _check_folder(folder: Path, settings: Settings) -> Finding:
    # Nothing is written: a folder that root made here would lock the services out.
    if not (settings.storage_url or folder.exists() or is_embedded(settings)):
        return skipped("audio", "EARMARK_STORAGE_URL is unset here.")
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.R_OK | os.W_OK | os.X_OK):
        remedy = "Give this user the folder, or set another EARMARK_STORAGE_URL."
        return failed("audio", f"{nearest} is no folder that can be written.", remedy)
    free = shutil.disk_usage(nearest).free
    detail = f"{folder} can be written, and has {free / 1e9:.1f} GB free."
    if free < settings.max_upload_bytes:
        return warning("audio", detail, "That is less than the largest upload. Make room.")
    return ok("audio", detail)
