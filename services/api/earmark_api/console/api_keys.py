"""API keys, for those who manage them: listing, creating and revoking."""

from datetime import UTC, datetime, timedelta
from uuid import UUID

from aiohttp import web
from pydantic import BaseModel, Field

from earmark_api.api_keys import routes as keys
from earmark_api.console.routing import Pages
from earmark_api.console.safety import HOME
from earmark_api.console.visit import Visit
from earmark_api.http.call import Call
from earmark_contracts.api.api_keys import ApiKey, ApiKeyRequest, ApiKeysQuery

pages = Pages()


class Lifetime(BaseModel):
    days: int | None = Field(default=None, ge=1, le=3650)


@pages.get("/api-keys")
async def list_api_keys(visit: Visit) -> web.Response:
    return await _page(visit)


@pages.post("/api-keys")
async def create_api_key(visit: Visit) -> web.Response:
    """Answers with the page itself, as a redirect would have to carry the key."""
    keys.manager(visit)
    days = visit.submitted(Lifetime).days
    expires_at = datetime.now(UTC) + timedelta(days) if days else None
    wanted = visit.submitted(ApiKeyRequest, expires_at=expires_at)
    maker = Call(visit.request, visit.caller.acting_for(wanted.user_id))
    created = (await keys.create_api_key(maker, wanted)).resource
    visit.audit_details["id"] = str(created.id)
    return await _page(visit, created)


@pages.post("/api-keys/{id}/revoke")
async def revoke_api_key(visit: Visit, id: UUID) -> web.Response:
    await keys.revoke_api_key(visit, id)
    return visit.done("The key is revoked.", f"{HOME}/api-keys")


async def _page(visit: Visit, created: ApiKey | None = None) -> web.Response:
    page = await keys.list_api_keys(visit, visit.query(ApiKeysQuery))
    return visit.page("api_keys.html", page=page, created=created, now=datetime.now(UTC))
