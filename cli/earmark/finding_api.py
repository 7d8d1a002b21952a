"""Finding an API for a command: the one named, the data folder's, or one started for the run."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import urlsplit

from earmark.client import ApiError, Client
from earmark.stack.lease import Lease, Notice, Purpose, lease_or_join
from earmark.stack.own_token import own_token
from earmark.stack.ports import LOOPBACK, accepts_connections, free_port
from earmark.terminal import say
from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings, load_settings

if TYPE_CHECKING:
    from earmark.stack.processes import Processes

Result = TypeVar("Result")
Work = Callable[[Client], Awaitable[Result]]


def with_client(work: Work[Result], purpose: Purpose = Purpose.LOOK) -> Result:
    """Runs the work. Pass `Purpose.WORK` where it needs more services than the API."""
    settings = load_settings()
    if settings.url:
        return asyncio.run(_call(work, settings.url, _token_for(settings.url, settings)))
    with lease_or_join(settings.data_dir, purpose) as found:
        if isinstance(found, Lease):
            return _on_own_stack(work, found)
        url = _api_of(found)
        # The stack's secrets may be newer than the settings that were read before the wait.
        return asyncio.run(_call(work, url, _token_for(url, load_settings())))


def _on_own_stack(work: Work[Result], lease: Lease) -> Result:
    from earmark.stack.stack import running_stack  # Slow to import, and often not needed.

    with running_stack(lease, free_port(in_a_row=2)) as stack:

        async def watched(client: Client) -> Result:
            working = asyncio.ensure_future(work(client))
            try:
                await _keep_alive_until(working.done, stack.processes)
                if not lease.close_to_guests():
                    say("Waiting for another command that is using this stack…")
                    await _keep_alive_until(lease.close_to_guests, stack.processes)
                return working.result()
            finally:
                working.cancel()
                await asyncio.gather(working, return_exceptions=True)

        return asyncio.run(_call(watched, stack.api_url, _token_for(stack.api_url, stack.settings)))


async def _keep_alive_until(done: Callable[[], bool], processes: "Processes") -> None:
    while not done():
        processes.restart_stopped()
        await asyncio.sleep(0.1)


async def _call(work: Work[Result], url: str, token: str) -> Result:
    async with Client(url, token) as client:
        try:
            return await work(client)
        except ApiError as error:
            if error.status == 401:
                raise EarmarkError(
                    f"The API refused the token: {error} Check EARMARK_TOKEN, "
                    "or that this shell and the API have the same EARMARK_JWT_SECRET."
                ) from None
            raise


def _api_of(notice: Notice) -> str:
    url = str(notice.api_url)
    port = urlsplit(url).port or 0
    if notice.purpose is Purpose.STORES and not accepts_connections(port):
        raise EarmarkError(
            "`earmark up --no-services` holds the data folder, and no API is running. "
            f"Start the services, with `earmark serve api --port {port}`, or set EARMARK_URL."
        )
    return url


def _token_for(url: str, settings: Settings) -> str:
    if settings.token:
        return settings.token.get_secret_value()
    # The command's own token is an operator's, so it never leaves this machine.
    if _host(url) in (LOOPBACK, "localhost", "::1") and settings.jwt_secret:
        return own_token(settings)
    raise EarmarkError("EARMARK_TOKEN is not set. Set it to a token that `earmark token` prints.")


def _host(url: str) -> str | None:
    try:
        return urlsplit(url).hostname
    except ValueError:
        return None
