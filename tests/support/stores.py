"""Real Postgres and real Kafka for tests: embedded, at given addresses, or in containers."""

import asyncio
import os
import shutil
import tempfile
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import asyncpg
import pytest
from filelock import FileLock

from earmark.stack.jars import JarsUnavailable, ensure_jars
from earmark.stack.kafka import Kafka
from earmark.stack.leftovers import janitor
from earmark.stack.postgres import OPTIONS, Postgres
from earmark.stack.programs import JAVA, ProgramUnavailable, ensure_program
from earmark_core.postgres.migrations import migrate
from tests.support.skipping import skip_loudly

POSTGRES_IMAGE = "postgres:18"
KAFKA_IMAGE = "confluentinc/cp-kafka:7.6.0"
SHARED_FOLDER = "EARMARK_TEST_SHARED_FOLDER"


class ScratchPostgres(Postgres):
    """Spends nothing on durability or on its password. No test crashes this one."""

    options = OPTIONS | {"fsync": "off", "full_page_writes": "off", "scram_iterations": 1}

    def start(self):
        super().start()
        execute(self.url, f"ALTER ROLE postgres PASSWORD '{urlsplit(self.url).password}'")


@contextmanager
def stack_folder():
    """A data folder for embedded stores, whose processes end even if the tests are killed.

    It is not under `tmp_path`, which pytest keeps closed to the user that runs Postgres for root.
    """
    folder = Path(tempfile.mkdtemp(prefix="earmark-test-"))
    try:
        with janitor(folder):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def run_blocking(coroutine):
    """Runs a coroutine from a plain fixture, leaving this thread's event loop as it is."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


def execute(postgres_url, statement):
    async def on_a_new_connection():
        connection = await asyncpg.connect(postgres_url)
        try:
            await connection.execute(statement)
        finally:
            await connection.close()

    run_blocking(on_a_new_connection())


@contextmanager
def scratch_database(postgres_url, template="template0"):
    """The URL of a new database, which is dropped afterwards. Its name is nobody else's."""
    name = f"earmark_test_{uuid.uuid4().hex}"
    execute(postgres_url, f"CREATE DATABASE {name} TEMPLATE {template}")
    try:
        yield urlsplit(postgres_url)._replace(path=f"/{name}").geturl()
    finally:
        execute(postgres_url, f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="session")
def postgres_url(request):
    """A superuser's address of a server that other test runs may share."""
    if request.config.getoption("--testcontainers"):
        from testcontainers.postgres import PostgresContainer

        container = PostgresContainer(POSTGRES_IMAGE, driver=None)
        with container.with_command("postgres -c max_connections=300"):
            yield container.get_connection_url()
    elif given := os.environ.get("EARMARK_TEST_DATABASE_URL"):
        yield given
    else:
        with stack_folder() as folder, ScratchPostgres(folder) as postgres:
            yield postgres.url


@pytest.fixture(scope="session")
def kafka_jars():
    """For a test that runs a broker of its own."""
    try:
        ensure_program(JAVA)
        return ensure_jars()
    except (JarsUnavailable, ProgramUnavailable) as error:
        skip_loudly(f"KAFKA WAS NOT TESTED: {error}")


@pytest.fixture(scope="session")
def kafka_servers(request):
    """The address of a broker that other test runs may share: use a topic prefix of your own."""
    if request.config.getoption("--testcontainers"):
        from testcontainers.kafka import KafkaContainer

        container = KafkaContainer(KAFKA_IMAGE).with_kraft()
        with container.with_env("KAFKA_AUTO_CREATE_TOPICS_ENABLE", "false"):
            yield container.get_bootstrap_server()
    elif given := os.environ.get("EARMARK_TEST_KAFKA_BOOTSTRAP_SERVERS"):
        yield given
    else:
        yield _shared_kafka(request.getfixturevalue("kafka_jars"))


def pytest_configure(config):
    if not hasattr(config, "workerinput"):
        exits = ExitStack()
        config.add_cleanup(exits.close)
        os.environ[SHARED_FOLDER] = str(exits.enter_context(stack_folder()))


def _shared_kafka(jars):
    """The first test process to need the broker starts it. It ends with the shared folder."""
    folder = Path(os.environ[SHARED_FOLDER])
    address = folder / "address"
    with FileLock(folder / "lock"):
        if not address.exists():
            kafka = Kafka(folder, jars=jars)
            kafka.start()
            address.write_text(kafka.servers)
    return address.read_text()


@pytest.fixture(scope="session")
def template_database(postgres_url):
    """The name of a migrated database, this test process's own."""
    with scratch_database(postgres_url) as url:
        run_blocking(migrate(url))
        yield urlsplit(url).path.removeprefix("/")


@pytest.fixture
def database_url(postgres_url, template_database):
    """A migrated database with no rows, for one test."""
    with scratch_database(postgres_url, template_database) as url:
        yield url


@pytest.fixture
def empty_database_url(postgres_url):
    """A database with no schema, for one test."""
    with scratch_database(postgres_url) as url:
        yield url
