"""What the routes work with."""

from dataclasses import dataclass

from aiohttp import ClientSession, web

from earmark_api.auth.tenancy import Tenants
from earmark_api.auth.verifier import TokenVerifier
from earmark_api.http.lookups import Lookups
from earmark_api.http.rate_limits import RateLimiter
from earmark_api.transcriptions.long_polls import LongPolls
from earmark_api.transcriptions.requesting import Requester
from earmark_api.transcripts.workers import Workers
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
    requester: Requester
    endings: LongPolls
    lookups: Lookups
    workers: Workers
    guarded_http: ClientSession
    """For users' URLs."""


BACKEND = web.AppKey("backend", Backend)
