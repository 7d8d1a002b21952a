import json
from contextlib import ExitStack
from urllib.request import ProxyHandler, build_opener

import pytest

from earmark.sample import SAMPLE_PATH
from tests.deployment.compose import SERVICES, services_with
from tests.deployment.containers import Container, distinct_ports
from tests.support.audio import words
from tests.support.processes import LIGHT_ENGINE
from tests.support.stores import stack_folder

pytestmark = pytest.mark.long


@pytest.fixture
def containers(secrets, empty_database_url, kafka_settings):
    chosen = LIGHT_ENGINE | {
        "EARMARK_KAFKA_TOPIC_PREFIX": kafka_settings["kafka_topic_prefix"],
        # So that only the engine's webhook can complete a job.
        "EARMARK_POLL_SECONDS": "600",
    }
    definitions = services_with(secrets | chosen)
    free = distinct_ports(2 * len(SERVICES))
    ports = {name: (free.pop(), free.pop()) for name in SERVICES}
    database = f"postgresql://earmark:{secrets['POSTGRES_PASSWORD']}@postgres:5432/earmark"
    network = {
        database: empty_database_url,
        "kafka:9092": kafka_settings["kafka_bootstrap_servers"],
        **{f"{name}:8080": f"127.0.0.1:{port}" for name, (port, _) in ports.items()},
    }
    with stack_folder() as folder, ExitStack() as exits:
        made = {}
        for name, own in {"migrate": (0, 9090), **ports}.items():
            made[name] = Container(name, definitions[name], folder, network, *own)
            exits.callback(made[name].kill)
        yield made


def output(container, *command):
    result = container.execute(*command)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_services_as_the_file_starts_them_transcribe_and_stop_cleanly(containers, secrets):
    migrate, api = containers.pop("migrate"), containers["api"]
    assert not api.is_healthy()

    output(migrate, *migrate.command)
    for container in containers.values():
        container.launch()
    for container in containers.values():
        container.wait_until_ready()
    transcript = output(api, "earmark", "transcribe", SAMPLE_PATH, "--format", "json")

    said = "this recording was turned into text on your own computer"
    assert words(json.loads(transcript)["text"]) == said.split()
    for container in containers.values():
        metrics = f"http://127.0.0.1:{container.metrics_port}/metrics"
        with build_opener(ProxyHandler({})).open(metrics) as response:
            assert response.status == 200
        container.ask_to_stop()
    for container in containers.values():
        container.wait_until_stopped()
        log = container.log.read_text()
        assert container.exit_status == 0, log
        assert not any(secret in log for secret in secrets.values())
