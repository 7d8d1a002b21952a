"""A request's own choice of provider, model and that provider's options."""

import json

import pytest

from tests.support import fake_elevenlabs
from tests.support.fake_assemblyai import refusal

REDACT = {"redact_pii": True, "redact_pii_policies": ["person_name"]}


@pytest.fixture
async def stack(make_stack, assemblyai):
    order = {"providers": ["assemblyai", "elevenlabs"], "poll_seconds": 0.05}
    return await make_stack(
        ["ingest", "supervisor", "kickoff", "api"], **assemblyai.settings | order
    )


def without_credit(assemblyai):
    assemblyai.submit_answers.append(refusal(400, "Your account balance is negative."))


async def test_the_chosen_provider_gets_the_model_and_its_options(stack, provider, assemblyai):
    own = {"no_verbatim": True, "entity_redaction": ["pii"], "numbers_format": "digits"}
    chosen = {
        "provider": "elevenlabs",
        "model": "scribe_v3",
        "provider_options": {"elevenlabs": own},
    }

    done = await stack.reaches(await stack.request(**chosen), "completed")

    [job] = provider.accepted
    assert (job.form["model_id"], job.form["no_verbatim"]) == ("scribe_v3", "true")
    assert json.loads(job.form["entity_redaction"]) == ["pii"]
    assert job.form["numbers_format"] == "digits"
    assert chosen.items() <= done["options"].items()
    assert (done["warnings"], assemblyai.accepted) == ([], [])


@pytest.mark.parametrize(
    "request_", [{"provider": "assemblyai"}, {"provider_options": {"assemblyai": REDACT}}], ids=str
)
async def test_a_chosen_provider_or_redaction_never_fails_over(
    stack, provider, assemblyai, request_
):
    without_credit(assemblyai)

    failed = await stack.reaches(await stack.request(**request_), "failed")

    assert (failed["error"]["code"], provider.submits) == ("insufficient_credits", [])


async def test_failover_keeps_redaction_and_warns_of_what_it_left(stack, provider, assemblyai):
    without_credit(assemblyai)
    own = {
        "assemblyai": REDACT | {"disfluencies": True},
        "elevenlabs": {"entity_redaction": ["pii"]},
    }

    done = await stack.reaches(await stack.request(provider_options=own), "completed")

    [warning] = done["warnings"]
    assert (done["provider"], warning["code"]) == ("elevenlabs", "option_not_applied")
    assert warning["message"].endswith("redact_pii, redact_pii_policies, disfluencies.")
    assert "entity_redaction" in provider.accepted[0].form


async def test_one_requests_unknown_model_leaves_the_provider_well(stack, provider):
    provider.script.append(fake_elevenlabs.refuse(400, "invalid_model_id"))

    for name in ("assemblyai", "elevenlabs"):
        await stack.reaches(await stack.request(provider=name, model="absent"), "failed")

    assert await stack.column("SELECT down_until FROM providers") == [None, None]
    assert await stack.value("SELECT count(*) FROM dead_letters") == 0


async def test_what_cannot_be_honoured_is_refused_with_the_reason(stack):
    recording = await stack.upload()
    both = {"assemblyai": REDACT, "elevenlabs": {"enable_logging": False}}
    cases = [
        ({"provider": "openai"}, "openai is not configured. The providers are assemblyai, eleven"),
        ({"model": "scribe_v3"}, "model needs provider"),
        ({"provider": "speechkit", "model": "deferred-general"}, "needs SPEECHKIT_MODEL"),
        ({"provider": "local", "model": "large-v3"}, "EARMARK_WHISPER_MODEL"),
        ({"provider_options": {"openai": {"prompt": "Hi."}}}, "openai is not configured"),
        ({"provider_options": {"deepgram": {}}}, "is not one of elevenlabs, assemblyai, openai"),
        ({"provider_options": {"assemblyai": {"webhook_url": "x"}}}, "is not one of redact_pii,"),
        ({"provider_options": {"assemblyai": {"redact_pii": True}}}, "needs redact_pii_policies"),
        ({"provider_options": both}, "assemblyai has no zero retention in provider_options"),
        ({"provider": "elevenlabs", "provider_options": {"assemblyai": REDACT}}, "would be unused"),
    ]

    for request, reason in cases:
        body = {"recording_id": recording["id"]} | request
        answer = await stack.call("POST", "/v1/transcriptions", json=body)
        assert answer.status == 422 and reason in await answer.text(), request
