"""Who the command is, on a stack whose secret it holds."""

from datetime import timedelta

from earmark_core.security.tokens import mint
from earmark_core.settings import Settings

USER = "local"


def own_token(settings: Settings) -> str:
    return mint(settings, USER, role="operator", lifetime=timedelta(days=30))
