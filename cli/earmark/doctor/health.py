"""Whether work moves, read through the API or else straight from Postgres."""

import asyncio
from collections.abc import Awaitable

from earmark.client import ApiError, Client, Unreachable
from earmark.client.admin import AdminClient
from earmark.doctor.asking import NoAnswer, ask
from earmark.doctor.findings import PATIENCE_SECONDS, Finding, failed, ok, warning
from earmark.doctor.stores import check_kafka, check_postgres
from earmark.finding_api import with_client
from earmark.operating.installation import has_given_database, is_stopped
from earmark.stack.lease import Purpose, read_notice
from earmark_contracts.api.admin_status import Concern, SystemStatus
from earmark_core.errors import EarmarkError
from earmark_core.postgres.database import open_database
from earmark_core.settings import Settings
from earmark_outbound.proxies import is_loopback

Health = tuple[SystemStatus | None, list[Finding]]
_TOKEN_REMEDY = "It must be an operator's: `earmark token --user NAME --role operator`."


async def read_health(settings: Settings) -> Health:
    if is_stopped(settings):
        remedy = (
            "Run `earmark up`. For another installation, set EARMARK_URL or EARMARK_DATABASE_URL."
        )
        return None, [failed("stack", f"Earmark is not running on {settings.data_dir}.", remedy)]
    notice = read_notice(settings.data_dir)
    status, findings = None, list[Finding]()
    if settings.url:
        findings.append(await _check_api(settings.url))
        if findings[-1].outcome == "ok":
            if isinstance(answer := await _ask_for_status(), Finding):
                findings.append(answer)
            else:
                status = answer
    elif notice and not notice.api_url:
        return None, [failed("stack", "Earmark is starting or stopping.", "Ask again in a moment.")]
    elif notice and notice.api_url and notice.purpose is not Purpose.STORES:
        findings.append(await _check_api(notice.api_url))
    if not settings.url or has_given_database(settings):
        postgres, kafka = await asyncio.gather(check_postgres(settings), check_kafka(settings))
        findings += [postgres, kafka]
        if status is None and postgres.outcome != "failed":
            status = await _read_status(settings)
    return status, findings + (_about_work(status) if status else [])


async def _check_api(url: str) -> Finding:
    try:
        answer = await ask(url, "/readyz", direct=is_loopback(url))
    except NoAnswer as silence:
        return failed("api", str(silence), "Check the address, and that the API is running.")
    checks = answer.json.get("checks")
    if not isinstance(checks, dict):
        detail = f"{url} answers {answer.status}, and not as Earmark's API does."
        return failed("api", detail, "Check EARMARK_URL, and any proxy before the API.")
    if answer.status != 200:
        lacking = ", ".join(name for name, passed in checks.items() if not passed) or "a restart"
        detail = f"{url} is not ready. It waits for {lacking}."
        return failed("api", detail, "Run `earmark doctor` where the API runs, and see its log.")
    return ok("api", f"{url} is ready.")


async def _ask_for_status() -> SystemStatus | Finding:
    def briefly(client: Client) -> Awaitable[SystemStatus]:
        return asyncio.wait_for(AdminClient(client).status(), PATIENCE_SECONDS)

    try:
        return await asyncio.to_thread(with_client, briefly)
    except (EarmarkError, TimeoutError) as error:
        if isinstance(error, ApiError) and error.status == 404:
            return failed("api", "It has no status route.", "Check that EARMARK_URL is the API's.")
        has_broken = isinstance(error, ApiError) and error.status != 403
        if has_broken or isinstance(error, Unreachable | TimeoutError):
            return failed("api", str(error) or "It gives no status in time.", "See the API's log.")
        return failed("token", str(error), _TOKEN_REMEDY)


async def _read_status(settings: Settings) -> SystemStatus:
    from earmark_api.admin.status import system_status  # Loads the whole API.

    async with open_database(settings) as database:
        return await system_status(database)


def _about_work(status: SystemStatus) -> list[Finding]:
    return [_as_finding(each) for each in status.concerns] or [ok("work", "Nothing is held up.")]


def _as_finding(concern: Concern) -> Finding:
    finding = (failed if concern.stops_work else warning)("work", concern.message, concern.cure)
    return finding.model_copy(update={"since": concern.since, "affects": concern.affects})
