"""`earmark migrate`"""

import asyncio

from earmark.operating.installation import is_stopped
from earmark.stack.schema import prepare_stores
from earmark.terminal import say
from earmark_core.errors import EarmarkError
from earmark_core.settings import load_settings


def command() -> None:
    """Create or update the schema and the topics. It is safe to repeat, and to race."""
    settings = load_settings()
    if settings.database_url and is_stopped(settings):
        raise EarmarkError("The embedded Postgres is stopped. Run `earmark up`, which migrates it.")
    asyncio.run(prepare_stores(settings))
    say(f"The schema{' and the topics are' if settings.bus == 'kafka' else ' is'} up to date.")
