"""`earmark usage`"""

from datetime import datetime, timedelta
from typing import Annotated

import typer

from earmark.client import Client
from earmark.commands.parameters import AsJson
from earmark.finding_api import with_client
from earmark.stack.own_token import USER
from earmark.terminal import print_json, print_table, say
from earmark_contracts.api.base import Scope
from earmark_contracts.api.pages import Page
from earmark_contracts.api.usage import GroupBy, Usage
from earmark_core.errors import EarmarkError
from earmark_core.security.tokens import DEFAULT_ORG, mint
from earmark_core.settings import load_settings

_DAY = ["%Y-%m-%d"]


def command(
    since: Annotated[
        datetime | None,
        typer.Option(formats=_DAY, help="The first day, in UTC. Default: the first of the month."),
    ] = None,
    until: Annotated[
        datetime | None, typer.Option(formats=_DAY, help="The last day. Default: today.")
    ] = None,
    group_by: Annotated[GroupBy, typer.Option(help="What each line stands for.")] = "day",
    scope: Annotated[Scope, typer.Option(help="Your own usage, or your whole org's.")] = "user",
    org: Annotated[str | None, typer.Option(help="Another org, as a whole.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show how much audio was transcribed, and what it cost."""
    days = {name: str(at.date()) for name, at in [("since", since), ("until", until)] if at}
    query = days | {"group_by": group_by, "scope": "org" if org else scope}

    async def read(client: Client) -> list[Usage]:
        settings = load_settings()
        if settings.token and org:
            raise EarmarkError("EARMARK_TOKEN shows its own org. Use --scope org, and not --org.")
        if settings.token or query["scope"] == "user":
            return await _all(client, query)
        # The command holds the secret, so it can be the org's service.
        token = mint(settings, USER, org or DEFAULT_ORG, "service", timedelta(minutes=5))
        async with Client(client.url, token) as service:
            return await _all(service, query)

    items = with_client(read)
    if as_json:
        print_json([item.model_dump(mode="json") for item in items])
    elif items:
        rows = [_row(it.day or it.user_id or it.provider, [it]) for it in items]
        headings = [group_by.upper(), "AUDIO", "ATTEMPTS", "UNCONFIRMED", "COST"]
        print_table(headings, [*rows, _row("total", items)])
    else:
        say("Nothing was transcribed on those days.")


async def _all(client: Client, query: dict[str, str]) -> list[Usage]:
    items: list[Usage] = []
    cursor = None
    while True:
        page = await client.get(Page[Usage], "/v1/usage", cursor=cursor, **query)
        items += page.items
        if not (cursor := page.next_cursor):
            return items


def _row(name: object, items: list[Usage]) -> list[object]:
    minutes, seconds = divmod(round(sum(it.audio_seconds for it in items)), 60)
    return [
        str(name),
        f"{minutes // 60}:{minutes % 60:02}:{seconds:02}",
        f"{sum(it.attempts for it in items):,}",
        f"{sum(it.unconfirmed_attempts for it in items):,}",
        f"{sum(it.cost for it in items):,.4f}",
    ]
