"""Checking each provider's address and key, with no job that would cost money."""

from pydantic import SecretStr

from earmark.doctor.asking import Answer, NoAnswer, ask
from earmark.doctor.findings import Finding, failed, ok, skipped, warning
from earmark.doctor.webhook import check_webhook
from earmark.operating.installation import is_embedded, is_stopped
from earmark_contracts.assemblyai import ROUTE
from earmark_core.settings import Settings
from earmark_core.settings.providers import OPENAI_URL

_NO_TRANSCRIPT = "/v1/speech-to-text/transcripts/earmark-doctor"
_OUT_OF_CREDIT = {"quota_exceeded", "insufficient_credits"}


async def check_providers(settings: Settings) -> list[Finding]:
    findings = []
    for name in settings.provider_order:
        if name == "local":
            findings.append(await _check_engine(settings))
        elif name == "elevenlabs":
            findings.append(key := await _check_elevenlabs(settings))
            if key.outcome == "ok":
                findings += await check_webhook(settings)
        elif name == "openai":
            findings.append(await _check_openai(settings))
        elif name == "assemblyai":
            findings += await _check_assemblyai(settings)
        elif settings.speechkit_api_key:
            findings.append(skipped(name, "SPEECHKIT_API_KEY is set. Only a job can test it."))
        else:
            findings.append(_unset(name, "SPEECHKIT_API_KEY", settings))
    return findings


async def _check_engine(settings: Settings) -> Finding:
    url, key = settings.engine_url, settings.engine_api_key
    if is_stopped(settings):
        return skipped("engine", "It starts with the stack.")
    if not url:
        detail = "Neither EARMARK_ENGINE_URL nor a provider's key is set here."
        return skipped("engine", f"{detail} Run `earmark doctor` with kickoff's settings.")
    try:
        if (await ask(url, "/readyz", direct=True)).status != 200:
            remedy = (
                "It may still be loading its model. Else see its log, and EARMARK_WHISPER_MODEL."
            )
            return failed("engine", f"{url} is not ready.", remedy)
        if not key:
            return _unset("engine", "EARMARK_ENGINE_API_KEY", settings)
        if (await _ask_for_no_transcript(url, key, direct=True)).status == 401:
            remedy = "Give the engine and kickoff the same EARMARK_ENGINE_API_KEY."
            return failed("engine", f"{url} refuses the key.", remedy)
    except NoAnswer as silence:
        return failed("engine", str(silence), "Start the engine, and check EARMARK_ENGINE_URL.")
    return ok("engine", f"{url} has loaded its model, and takes the key.")


async def _check_elevenlabs(settings: Settings) -> Finding:
    name, url = "elevenlabs", settings.elevenlabs_base_url
    if not settings.elevenlabs_api_key:
        return _unset(name, "ELEVENLABS_API_KEY", settings)
    address_remedy = "Check ELEVENLABS_BASE_URL, and the network."
    try:
        answer = await _ask_for_no_transcript(url, settings.elevenlabs_api_key)
    except NoAnswer as silence:
        return failed(name, str(silence), address_remedy)
    codes = _codes(answer)
    said = f"{url} answers {' '.join([str(answer.status), *codes])}"
    if answer.status == 402 or _OUT_OF_CREDIT.intersection(codes):
        remedy = "Add credit, and run `earmark dlq replay --all`."
        return failed(name, f"{said}: the account is out of credit.", remedy)
    if answer.status in (401, 403):
        remedy = "Set ELEVENLABS_API_KEY to a key of this region that may use Speech to Text."
        return failed(name, f"{said}: it refuses the key.", remedy)
    if answer.status == 429:
        return warning(name, f"{said}, so the key was not tested.", "Ask again in a moment.")
    if answer.status >= 500:
        return failed(name, f"{said}.", "Wait for the outage to pass. Jobs are tried again.")
    if "detail" not in answer.json:
        return failed(name, f"{said}, and not as ElevenLabs does.", address_remedy)
    return ok(name, f"{url} takes the key.")


async def _check_openai(settings: Settings) -> Finding:
    name, url, key = "openai", settings.openai_base_url, settings.openai_api_key
    if not key and url.rstrip("/") == OPENAI_URL:
        return _unset(name, "OPENAI_API_KEY", settings)
    headers = {"Authorization": f"Bearer {key.get_secret_value()}"} if key else {}
    models = await _list(name, url, "/models", headers, "data")
    if isinstance(models, Finding):
        return models
    model = settings.openai_model
    if model not in [each.get("id") for each in models if isinstance(each, dict)]:
        remedy = "Check OPENAI_MODEL, unless this server takes names that it does not list."
        return warning(name, f"{url} takes the key, but does not list {model}.", remedy)
    return ok(name, f"{url} takes the key, and has {model}.")


async def _check_assemblyai(settings: Settings) -> list[Finding]:
    name, url, key = "assemblyai", settings.assemblyai_base_url, settings.assemblyai_api_key
    if not key:
        return [_unset(name, "ASSEMBLYAI_API_KEY", settings)]
    headers = {"Authorization": key.get_secret_value()}
    jobs = await _list(name, url, "/v2/transcript?limit=1", headers, "transcripts")
    findings = [jobs if isinstance(jobs, Finding) else ok(name, f"{url} takes the key.")]
    if not (webhook := settings.assemblyai_webhook_url):
        return findings
    if not settings.assemblyai_webhook_secret:
        findings.append(_unset(name, "ASSEMBLYAI_WEBHOOK_SECRET", settings))
    elif not webhook.partition("?")[0].endswith(ROUTE):
        remedy = "Point it at that route of ingest. Until then, results come late, by polling."
        findings.append(warning(name, f"ASSEMBLYAI_WEBHOOK_URL does not end in {ROUTE}.", remedy))
    return findings


async def _list(
    name: str, url: str, path: str, headers: dict[str, str], member: str
) -> list[object] | Finding:
    """A list that the key may read for nothing, or what stands in the way."""
    address_remedy = f"Check {name.upper()}_BASE_URL, and the network."
    try:
        answer = await ask(url, path, headers)
    except NoAnswer as silence:
        return failed(name, str(silence), address_remedy)
    said = f"{url} answers {answer.status}"
    if answer.status == 401:
        return failed(name, f"{said}: it refuses the key.", f"Check {name.upper()}_API_KEY.")
    # A 403 is AssemblyAI's rate limit, and OpenAI's answer to a key that may only transcribe.
    if answer.status in (403, 429):
        return warning(name, f"{said}, so the key was not tested.", "Ask again, or try a job.")
    if answer.status >= 500:
        return failed(name, f"{said}.", "Wait for the outage to pass. Jobs are tried again.")
    if not isinstance(items := answer.json.get(member), list):
        return failed(name, f"{said}, and not as that API does.", address_remedy)
    return items


async def _ask_for_no_transcript(url: str, key: SecretStr, *, direct: bool = False) -> Answer:
    """Needs just the permission that Earmark does. A good key is told that there is none."""
    return await ask(url, _NO_TRANSCRIPT, {"xi-api-key": key.get_secret_value()}, direct=direct)


def _codes(answer: Answer) -> list[str]:
    detail = answer.json.get("detail")
    given = (detail.get("status"), detail.get("code")) if isinstance(detail, dict) else ()
    return [code[:100] for code in given if isinstance(code, str)]


def _unset(check: str, variable: str, settings: Settings) -> Finding:
    # Outside the embedded stack, each service is given only the secrets that it needs.
    if is_embedded(settings):
        return failed(check, f"{variable} is not set.", "Set it, or change EARMARK_PROVIDERS.")
    return warning(check, f"{variable} is unset here.", "Run `earmark doctor` where kickoff runs.")
