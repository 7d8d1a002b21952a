"""What all routes work with. A feature keeps its own state under an `AppKey` of its own."""

from dataclasses import dataclass

from aiohttp import web

from earmark_api.auth.tenancy import Tenants
from earmark_api.auth.verifier import TokenVerifier
from earmark_api.http.lookups import Lookups
from earmark_api.http.rate_limits import RateLimiter
from earmark_core.postgres.database import Database
from earmark_core.settings import Settings
from earmark_core.storage import Storage


@dataclass(frozen=True, slots=True)
class Backend:
    settings: Settings
    system: Database
    """Sees every org. It is for operators and for upkeep."""
    tenants: Tenants
    storage: Storage
    tokens: TokenVerifier
    rate_limiter: RateLimiter
    lookups: Lookups


BACKEND = web.AppKey("backend", Backend)
