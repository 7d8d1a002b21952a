"""Checking the webhook that brings ElevenLabs' results."""

from datetime import UTC, datetime, timedelta

from pydantic import BaseModel, ValidationError

from earmark.doctor.asking import NoAnswer, ask
from earmark.doctor.findings import Finding, failed, ok, warning
from earmark.operating.installation import is_embedded
from earmark.terminal import local_time
from earmark_core.settings import Settings

CHECK = "webhook"
_INGEST_PATHS = ("/v1/webhooks/elevenlabs", "/rpc/eleven_labs_transcription_webhook")
_RECENT = timedelta(days=1)


class Webhook(BaseModel):
    name: str = ""
    webhook_id: str
    webhook_url: str
    is_disabled: bool = False
    is_auto_disabled: bool = False
    auth_type: str = "hmac"
    most_recent_failure_error_code: int | None = None
    most_recent_failure_timestamp: datetime | None = None

    @property
    def leads_to_ingest(self) -> bool:
        return self.webhook_url.partition("?")[0].rstrip("/").endswith(_INGEST_PATHS)


class _Workspace(BaseModel):
    webhooks: list[Webhook]


async def check_webhook(settings: Settings) -> list[Finding]:
    id, secrets = settings.elevenlabs_webhook_id, settings.elevenlabs_webhook_secret
    if not id and not secrets:
        return [ok(CHECK, "None is set up, so each result comes as the answer to its submit.")]
    findings = [] if secrets else [_no_secret(settings)]
    assert settings.elevenlabs_api_key
    key = {"xi-api-key": settings.elevenlabs_api_key.get_secret_value()}
    try:
        answer = await ask(settings.elevenlabs_base_url, "/v1/workspace/webhooks", key)
        webhooks = _Workspace.model_validate(answer.json).webhooks
    except NoAnswer as silence:
        return [*findings, failed(CHECK, str(silence), "Check the network.")]
    except ValidationError:
        detail = f"Not checked: asked for its webhooks, ElevenLabs answers {answer.status}."
        remedy = "Let the key read the workspace's webhooks, or look in ElevenLabs' settings."
        return [*findings, warning(CHECK, detail, remedy)]
    return findings + (_check_named(id, webhooks) if id else _check_unnamed(webhooks))


def _no_secret(settings: Settings) -> Finding:
    detail = "ELEVENLABS_WEBHOOK_SECRET is unset here. Without it every webhook is rejected."
    remedy = "Give the supervisor the secret that ElevenLabs showed when the webhook was made."
    return (failed if is_embedded(settings) else warning)(CHECK, detail, remedy)


def _check_named(id: str, webhooks: list[Webhook]) -> list[Finding]:
    if named := [_examine(webhook) for webhook in webhooks if webhook.webhook_id == id]:
        return named
    others = ", ".join(f"{webhook.webhook_id} ({webhook.name})" for webhook in webhooks)
    remedy = f"Set ELEVENLABS_WEBHOOK_ID to one of {others}." if others else _make_one()
    return [failed(CHECK, f"The workspace has no webhook {id}.", remedy)]


def _check_unnamed(webhooks: list[Webhook]) -> list[Finding]:
    if not webhooks:
        return [failed(CHECK, "The workspace has no webhook.", _make_one())]
    ours = [webhook for webhook in webhooks if webhook.leads_to_ingest] or webhooks
    findings = [_examine(webhook) for webhook in ours]
    if len(webhooks) > 1:
        detail = f"All {len(webhooks)} webhooks of the workspace may get Earmark's transcripts."
        findings.append(warning(CHECK, detail, "Set ELEVENLABS_WEBHOOK_ID."))
    return findings


def _examine(webhook: Webhook) -> Finding:
    it = f"{webhook.webhook_id} ({webhook.webhook_url})"
    failed_at, failure = webhook.most_recent_failure_timestamp, ""
    if failed_at:
        status = webhook.most_recent_failure_error_code or "no answer"
        failure = f" Its last failure was {status}, at {local_time(failed_at)}."
    enable = "enable it in ElevenLabs' settings. Meanwhile results come late, by polling."
    if webhook.is_auto_disabled:
        detail = f"ElevenLabs has disabled {it} after repeated failures.{failure}"
        return failed(CHECK, detail, f"Make sure that its URL reaches ingest, and {enable}")
    if webhook.is_disabled:
        return failed(CHECK, f"{it} is disabled.", enable[0].upper() + enable[1:])
    if webhook.auth_type != "hmac":
        return failed(CHECK, f"{it} uses {webhook.auth_type}, and is not signed.", _make_one())
    if not webhook.leads_to_ingest:
        remedy = f"Unless a proxy rewrites it, end its URL in {_INGEST_PATHS[0]}."
        return warning(CHECK, f"{it} does not name ingest's route.", remedy)
    if failed_at and datetime.now(UTC) - failed_at.astimezone(UTC) < _RECENT:
        return warning(CHECK, f"{it} is enabled.{failure}", "Make sure that it reaches ingest.")
    return ok(CHECK, f"{it} is enabled.")


def _make_one() -> str:
    return f"Make an HMAC webhook for Speech to Text, to https://YOUR-INGEST{_INGEST_PATHS[0]}."
