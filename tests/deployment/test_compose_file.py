import json
import re
import subprocess
import sys

import pytest
import yaml

from earmark_core.settings import Settings
from earmark_core.settings.loading import variable_name
from tests.deployment.compose import (
    COMPOSE_FILE,
    PATH,
    ROOT,
    SERVICES,
    MissingVariable,
    generate_secrets,
    generating_command,
    services_with,
)

ON_KAFKA = {"migrate", "relay", "supervisor", "kickoff", "notifier", "live"}
WHO_NEEDS = {
    "POSTGRES_PASSWORD": ON_KAFKA | {"postgres", "api", "ingest"},
    "EARMARK_KAFKA_SASL_PASSWORD": ON_KAFKA,
    "EARMARK_JWT_SECRET": {"api"},
    "EARMARK_URL_SIGNING_SECRET": {"api", "kickoff", "live"},
    "AWS_SECRET_ACCESS_KEY": {"api", "kickoff", "live"},
    "GOOGLE_SERVICE_ACCOUNT_KEY": {"api", "kickoff", "live"},
    "EARMARK_ENCRYPTION_KEY": {"api", "notifier"},
    "EARMARK_ENGINE_API_KEY": {"kickoff", "live", "engine"},
    "EARMARK_ENGINE_WEBHOOK_SECRET": {"supervisor", "engine"},
    "ELEVENLABS_API_KEY": {"kickoff", "live"},
    "ELEVENLABS_WEBHOOK_ID": {"kickoff"},
    "ELEVENLABS_WEBHOOK_SECRET": {"supervisor"},
    "SPEECHKIT_API_KEY": {"kickoff"},
    "OPENAI_API_KEY": {"kickoff"},
    "ASSEMBLYAI_API_KEY": {"kickoff"},
    "ASSEMBLYAI_WEBHOOK_SECRET": {"kickoff", "supervisor"},
}


def test_the_file_keeps_to_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    result = subprocess.run([*check, COMPOSE_FILE], capture_output=True, text=True)

    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("secret", WHO_NEEDS)
def test_a_secret_reaches_only_the_services_that_need_it(secrets, secret):
    services = services_with(secrets | {secret: "the-one-to-follow"})

    holders = {name for name, it in services.items() if "the-one-to-follow" in json.dumps(it)}

    assert holders == WHO_NEEDS[secret]


def test_no_secret_has_a_default(secrets):
    assert len(secrets) == 6
    for name in secrets:
        with pytest.raises(MissingVariable, match=name):
            services_with(secrets | {name: ""})


def test_one_line_makes_private_secrets_and_never_replaces_them(secrets, tmp_path):
    again = generate_secrets(tmp_path)
    written = (tmp_path / ".env").read_text()

    assert all(re.fullmatch("[0-9a-f]{64}", value) for value in again.values())
    assert len({*secrets.values(), *again.values()}) == 2 * len(secrets)
    assert (tmp_path / ".env").stat().st_mode & 0o777 == 0o600
    with pytest.raises(subprocess.CalledProcessError):
        generate_secrets(tmp_path)
    assert (tmp_path / ".env").read_text() == written
    assert generating_command() in (ROOT / "docs/deployment.md").read_text()


@pytest.mark.parametrize("half", ["ELEVENLABS_WEBHOOK_ID", "ELEVENLABS_WEBHOOK_SECRET"])
def test_half_of_a_webhook_stops_the_start(secrets, half):
    command = services_with(secrets | {half: "given"})["migrate"]["command"]

    result = subprocess.run(command, env={"PATH": PATH}, capture_output=True, text=True)

    assert result.returncode == 1
    assert result.stderr.startswith("Set both ELEVENLABS_WEBHOOK_ID and ELEVENLABS_WEBHOOK_SECRET")


def test_every_setting_is_passed_to_some_service():
    services = yaml.safe_load(COMPOSE_FILE.read_text())["services"].values()
    passed = {name for service in services for name in service["environment"]}
    elsewhere = {"EARMARK_DATA_DIR", "EARMARK_TOKEN"}
    elsewhere |= {"EARMARK_POSTGRES_BIN_DIR", "EARMARK_CONDA_FORGE_URL"}

    assert set(map(variable_name, Settings.model_fields)) - passed == elsewhere


def test_only_the_api_and_ingest_are_published_and_on_loopback(secrets):
    published = {name: it["ports"] for name, it in services_with(secrets).items() if "ports" in it}

    assert published == {"api": ["127.0.0.1:8080:8080"], "ingest": ["127.0.0.1:8081:8080"]}


def test_each_service_waits_for_the_migration_and_has_time_to_stop(secrets):
    services = services_with(secrets)

    assert services.keys() == {*SERVICES, "migrate", "postgres", "kafka"}
    for service in map(services.get, SERVICES):
        assert service["depends_on"]["migrate"]["condition"] == "service_completed_successfully"
        assert int(service["stop_grace_period"].removesuffix("s")) > 25


def test_kickoff_has_as_long_to_stop_as_it_may_drain(secrets):
    kickoff = services_with(secrets | {"EARMARK_DRAIN_SECONDS": "600"})["kickoff"]

    assert kickoff["environment"]["EARMARK_DRAIN_SECONDS"] == "600"
    assert sum(map(int, re.findall(r"(\d+)s", kickoff["stop_grace_period"]))) > 600


def test_the_image_is_not_root_and_owns_the_folder_under_each_volume(secrets):
    dockerfile = (ROOT / "Dockerfile").read_text()
    services = services_with(secrets)
    folders = {v.partition(":")[2] for name in SERVICES for v in services[name].get("volumes", [])}

    assert re.findall(r"(?m)^USER (.*)", dockerfile) == ["10001:10001"]
    assert folders <= set(re.search(r"--owner earmark.*\\\n(.*)", dockerfile)[1].split())
