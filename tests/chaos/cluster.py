"""Two of each service, as processes, on a Postgres and a Kafka of their own."""

import os
import secrets
from contextlib import ExitStack, contextmanager

from earmark.stack.kafka import Kafka
from earmark.stack.postgres import Postgres
from earmark.stack.services import ServiceProcess
from earmark_core.bus.kafka_client import ensure_topics
from earmark_core.postgres.migrations import migrate
from earmark_core.settings import Settings
from tests.support.fake_elevenlabs import API_KEY, WEBHOOK_SECRET
from tests.support.stores import run_blocking

NAMES = ("api", "ingest", "relay", "supervisor", "kickoff", "notifier")
# Waits are shorter than the defaults, so that a run takes minutes. The budgets are the defaults.
WAITS = {
    "EARMARK_POLL_SECONDS": "2",
    "EARMARK_REDRIVE_SECONDS": "5",
    "EARMARK_RESULT_TIMEOUT_SECONDS": "20",
    "EARMARK_SERVER_ERROR_WAIT_SECONDS": "10",
    "EARMARK_RETRY_INITIAL_SECONDS": "0.2",
    "EARMARK_RETRY_MAX_SECONDS": "2",
    "EARMARK_WEBHOOK_TIMEOUT_SECONDS": "5",
    "EARMARK_WEBHOOK_RETRY_SCHEDULE": "1,1,2,2,5,5,5,5,5",
}


class Cluster:
    kinds = NAMES

    def __init__(self, folder, provider_url):
        self.postgres, self.kafka = Postgres(folder), Kafka(folder)
        self.settings = Settings(
            kafka_bootstrap_servers=self.kafka.servers, jwt_secret=secrets.token_hex(32)
        )
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("EARMARK", "ELEVEN"))}
        environment = (
            inherited
            | WAITS
            | {
                "EARMARK_DATA_DIR": str(folder),
                "EARMARK_DATABASE_URL": self.postgres.url,
                "EARMARK_KAFKA_BOOTSTRAP_SERVERS": self.kafka.servers,
                "EARMARK_JWT_SECRET": self.settings.jwt_secret.get_secret_value(),
                "EARMARK_ENCRYPTION_KEY": secrets.token_hex(32),
                "EARMARK_ALLOWED_NETWORKS": "127.0.0.1/32",
                "EARMARK_RATE_LIMIT_PER_MINUTE": "1000000",
                "EARMARK_PROVIDER_CONCURRENCY": "100",
                "ELEVENLABS_BASE_URL": provider_url,
                "ELEVENLABS_API_KEY": API_KEY,
                "ELEVENLABS_WEBHOOK_SECRET": WEBHOOK_SECRET,
            }
        )
        self.services = [
            ServiceProcess(name, folder, environment, label=f"{name}-{replica}")
            for name in NAMES
            for replica in (1, 2)
        ]

    def replicas(self, name):
        return [each for each in self.services if each.service == name]

    def urls(self, name):
        return [each.url for each in self.replicas(name)]

    @contextmanager
    def running(self):
        with ExitStack() as exits:
            for child in (self.postgres, self.kafka, *self.services):
                exits.callback(child.kill)
            exits.callback(self.postgres.stop)
            self.kafka.launch()
            self.postgres.start()
            run_blocking(migrate(self.postgres.url))
            self.kafka.wait_until_ready()
            run_blocking(ensure_topics(self.settings))
            for service in self.services:
                service.launch()
            for service in self.services:
                service.wait_until_ready()
            yield self
