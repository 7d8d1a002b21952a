"""One request of someone who is signed in, and the answers that it can get."""

from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from typing import Any, TypeVar
from urllib.parse import quote, unquote

from aiohttp import web
from jinja2 import Environment
from pydantic import BaseModel

from earmark_api.console.safety import HOME, csrf_token, own_page
from earmark_api.http.audit import Actor, audited
from earmark_api.http.call import Call
from earmark_api.http.reading import validated
from earmark_core.postgres.database import Row

Model = TypeVar("Model", bound=BaseModel)
TEMPLATES = web.AppKey("console_templates", Environment)
SESSION_COOKIE = "earmark_session"
_NOTICE_COOKIE = "earmark_notice"


@dataclass(slots=True)
class Visit(Call):
    token: str = ""
    form: dict[str, str] = field(default_factory=dict)
    audit_details: dict[str, Any] = field(default_factory=dict)
    """Of a POST's entry in the audit log. A view adds the id of what it made."""

    def __post_init__(self) -> None:
        # The console's pages are one user's, so a service is only itself here.
        self.caller = self.caller.acting_for(self.caller.user_id)

    @property
    def chosen_ids(self) -> list[str]:
        """The one that the form names, or none where it acts on all that a filter takes."""
        return [self.form["id"]] if "id" in self.form else []

    def query(self, model: type[Model], **more: object) -> Model:
        return _filled_in(model, dict(self.request.query), more)

    def submitted(self, model: type[Model], **more: object) -> Model:
        return _filled_in(model, self.form, more)

    def audited(self, action: str) -> AbstractAsyncContextManager[dict[str, Any]]:
        given = self.form | dict(self.request.match_info)
        return audited(self.backend.system, Actor.of(self.caller, "console"), action, given)

    async def visible(self, query: str, *arguments: object) -> list[Row]:
        """Across all orgs for an operator, and else confined to the caller's."""
        fetch = self.backend.system.fetch if self.caller.is_operator else self.fetch
        return await fetch(query, *arguments)

    def page(self, template: str, http_status: int = 200, /, **values: Any) -> web.Response:
        notice = "" if is_scripted(self.request) else self.request.cookies.get(_NOTICE_COOKIE, "")
        # Jinja keeps the name `caller` for itself.
        values |= {"visitor": self.caller, "csrf": csrf_token(self.token)}
        values["notice"] = unquote(notice)
        response = html(self.request, template, http_status, **values)
        if notice:
            response.del_cookie(_NOTICE_COOKIE, path=HOME)
        return response

    def done(self, notice: str, target: str | None = None) -> web.Response:
        """Leads to a page that shows the notice once: by default, the one that had the form."""
        response = redirect(target or self.form.get("back"))
        response.set_cookie(
            _NOTICE_COOKIE, quote(notice), path=HOME, max_age=30, httponly=True, samesite="Lax"
        )
        return response


def html(request: web.Request, template: str, http_status: int, /, **values: Any) -> web.Response:
    text = request.app[TEMPLATES].get_template(template).render(values, here=request.rel_url)
    # Stored JSON may hold lone surrogates.
    body = text.encode(errors="replace")
    return web.Response(status=http_status, body=body, content_type="text/html", charset="utf-8")


def redirect(target: str | None) -> web.Response:
    return web.Response(status=303, headers={"Location": own_page(target)})


def is_scripted(request: web.Request) -> bool:
    """Whether a page's script asks, which wants neither a redirect nor an error page."""
    return "X-Requested-With" in request.headers


def _filled_in(model: type[Model], fields: dict[str, str], more: dict[str, object]) -> Model:
    """A form sends its empty fields too, and a link may have gathered others on its way."""
    known = {name: fields.get(name, "").strip() for name in model.model_fields}
    return validated(model, {name: value for name, value in known.items() if value} | more)
