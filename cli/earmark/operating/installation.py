"""Which installation an operator means, and the way to it."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from earmark.client.admin import AdminClient
from earmark.finding_api import with_client
from earmark.stack.lease import Purpose, read_notice
from earmark_core.postgres.database import open_database
from earmark_core.settings import Settings, load_settings

if TYPE_CHECKING:
    from earmark.operating.direct import DirectAdmin

Result = TypeVar("Result")
Admin: TypeAlias = "AdminClient | DirectAdmin"


def with_admin(
    work: Callable[[Admin], Awaitable[Result]], purpose: Purpose = Purpose.LOOK
) -> Result:
    """Uses EARMARK_URL; else a database that is given or running; else a stack for the run."""
    settings = load_settings()
    if not settings.url and (has_given_database(settings) or _is_up(settings)):
        return asyncio.run(_directly(work, settings))
    return with_client(lambda client: work(AdminClient(client)), purpose)


def has_given_database(settings: Settings) -> bool:
    """False for the embedded one, whose address stays in `earmark.env` while it is stopped."""
    if not settings.database_url:
        return False
    if not (settings.data_dir / "postgres").is_dir():
        return True
    from earmark.stack.postgres import Postgres  # Slow to import, and often not needed.

    credentials, _, _ = Postgres(settings.data_dir).url.partition("@")
    return not settings.database_url.get_secret_value().startswith(credentials)


def is_embedded(settings: Settings) -> bool:
    return not settings.url and not has_given_database(settings)


def is_stopped(settings: Settings) -> bool:
    """Whether the installation is the data folder's stack, and no command runs it."""
    return is_embedded(settings) and read_notice(settings.data_dir) is None


def _is_up(settings: Settings) -> bool:
    # A stack that was started for one run is joined as a guest, or it might end under us.
    notice = read_notice(settings.data_dir)
    lasting = notice and notice.api_url and notice.purpose in (Purpose.UP, Purpose.STORES)
    return bool(lasting and settings.database_url)


async def _directly(work: Callable[[Admin], Awaitable[Result]], settings: Settings) -> Result:
    from earmark.operating.direct import DirectAdmin  # Loads the whole API.

    async with open_database(settings) as database:
        return await work(DirectAdmin(database))
