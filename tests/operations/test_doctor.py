import json
import time
from uuid import uuid4

import pytest
from elevenlabs.types import WorkspaceWebhookResponseModel

from earmark.stack.ports import free_port
from tests.support.fake_elevenlabs import API_KEY, WEBHOOK_SECRET


def webhook(**changes):
    fields = {
        "name": "Earmark",
        "webhook_id": "hook-1",
        "webhook_url": "https://earmark.example/v1/webhooks/elevenlabs",
        "is_disabled": False,
        "is_auto_disabled": False,
        "created_at_unix": 1_700_000_000,
        "auth_type": "hmac",
    } | changes
    assert fields.keys() <= WorkspaceWebhookResponseModel.model_fields.keys()
    return WorkspaceWebhookResponseModel.model_validate(fields).model_dump(mode="json")


@pytest.fixture
async def doctor(earmark, make_stack, provider, database_url, tmp_path):
    """Examines a sound installation with some settings changed, and returns what is not ok."""
    earmark.stack = await make_stack(services=["kickoff"])
    provider.workspace_webhooks = [webhook()]
    earmark.set(
        EARMARK_DATABASE_URL=database_url,
        EARMARK_BUS="postgres",
        EARMARK_STORAGE_URL=tmp_path,
        EARMARK_MAX_UPLOAD_BYTES=1000,
        ELEVENLABS_BASE_URL=provider.url,
        ELEVENLABS_API_KEY=API_KEY,
        ELEVENLABS_WEBHOOK_ID="hook-1",
        ELEVENLABS_WEBHOOK_SECRET=WEBHOOK_SECRET,
    )

    async def examine(**variables):
        earmark.set(**variables)
        result = await earmark.run("doctor", "--json")
        assert API_KEY not in result.out and WEBHOOK_SECRET not in result.out
        faults = [it for it in json.loads(result.out) if it["outcome"] in ("warning", "failed")]
        assert result.status == any(it["outcome"] == "failed" for it in faults)
        assert all(it["cure"] for it in faults)
        return "\n".join("{outcome} {check}: {detail} {cure}".format(**it) for it in faults)

    return examine


async def test_a_sound_installation_passes_and_no_job_is_submitted(doctor, earmark, provider):
    assert await doctor() == ""
    assert "hook-1 (https://earmark.example/v1/webhooks/elevenlabs) is enabled" in (
        await earmark.text("doctor")
    )
    assert provider.submits == []


async def test_each_fault_of_the_webhook_is_named(doctor, provider):
    failure = {"most_recent_failure_error_code": 502}
    failure["most_recent_failure_timestamp"] = int(time.time())
    cases = [
        ("failed", "is disabled", [webhook(is_disabled=True)]),
        (
            "failed",
            "failures. Its last failure was 502",
            [webhook(is_auto_disabled=True, **failure)],
        ),
        ("failed", "is not signed", [webhook(auth_type="oauth2")]),
        ("failed", "to one of hook-2 (Earmark)", [webhook(webhook_id="hook-2")]),
        ("failed", "Make an HMAC webhook", []),
        ("warning", "does not name ingest's route", [webhook(webhook_url="https://x.example/")]),
        ("warning", "last failure was 502", [webhook(**failure)]),
        ("warning", "Not checked", None),
    ]
    for outcome, words, provider.workspace_webhooks in cases:
        said = await doctor()
        assert said.startswith(f"{outcome} webhook:") and words in said

    provider.workspace_webhooks = [
        webhook(is_disabled=True),
        webhook(webhook_url="https://x.example"),
    ]
    unnamed = await doctor(ELEVENLABS_WEBHOOK_ID="")
    assert "is disabled" in unnamed
    assert "Set ELEVENLABS_WEBHOOK_ID" in unnamed
    assert await doctor(ELEVENLABS_WEBHOOK_SECRET="") == ""


async def test_a_wrong_key_or_address_of_a_provider_fails(doctor, provider):
    closed = f"http://127.0.0.1:{free_port()}"

    assert "not as ElevenLabs does" in await doctor(ELEVENLABS_BASE_URL=f"{provider.url}/v1")
    assert "401 invalid_api_key" in await doctor(ELEVENLABS_API_KEY="wrong")
    assert "Check ELEVENLABS_BASE_URL" in await doctor(ELEVENLABS_BASE_URL=closed)
    assert "failed engine" in await doctor(EARMARK_PROVIDERS="local", EARMARK_ENGINE_URL=closed)


async def test_misspelt_and_invalid_settings_are_named(doctor, earmark):
    earmark.data_dir.mkdir()
    (earmark.data_dir / "earmark.env").write_text("EARMARK_MAX_ATEMPTS=3\n")

    said = await doctor(ELEVEN_LABS_API_KEY="x", EARMARK_COLOUR="blue", EARMARK_BUS="carrier")

    assert "failed settings: EARMARK_BUS: " in said
    assert "Did you mean EARMARK_MAX_ATTEMPTS?" in said
    assert "Did you mean ELEVENLABS_API_KEY?" in said
    assert "warning settings: EARMARK_COLOUR is no setting" in said


async def test_an_old_schema_and_a_bad_audio_store_fail(doctor, earmark, tmp_path):
    await earmark.stack.database.fetch("DELETE FROM schema_migrations WHERE name LIKE '0002%'")
    (tmp_path / "file").touch()

    said = await doctor(EARMARK_STORAGE_URL=tmp_path / "file")

    assert "failed postgres: The schema lacks 0002_messages. Run `earmark migrate`." in said
    assert "failed audio: " in said


async def test_kafka_must_answer_and_have_the_topics(doctor, kafka_settings):
    given = {f"EARMARK_{name.upper()}": value for name, value in kafka_settings.items()}

    assert await doctor(EARMARK_BUS="kafka", **given) == ""
    assert "lacks the topics" in await doctor(EARMARK_KAFKA_TOPIC_PREFIX=uuid4().hex)
    closed = f"127.0.0.1:{free_port()}"
    assert "Kafka is running" in await doctor(EARMARK_KAFKA_BOOTSTRAP_SERVERS=closed)


async def test_an_encryption_key_that_does_not_open_the_subscriptions(doctor, earmark, endpoint):
    stack = earmark.stack
    await stack.start("api", allowed_networks=["127.0.0.1/32"])
    await stack.json("POST", "/v1/webhook-subscriptions", json={"url": endpoint.url})
    right = stack.settings.encryption_key[0].get_secret_value()

    faults = await doctor(EARMARK_ENCRYPTION_KEY="short")

    assert "warning settings: EARMARK_ENCRYPTION_KEY is short" in faults
    assert "failed webhooks: EARMARK_ENCRYPTION_KEY does not open" in faults
    assert await doctor(EARMARK_ENCRYPTION_KEY=f"{'new' * 11},{right}") == ""
