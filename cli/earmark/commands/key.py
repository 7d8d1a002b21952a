"""`earmark key`"""

from datetime import UTC, datetime, timedelta
from typing import Annotated
from uuid import UUID

import typer

from earmark.client import Client
from earmark.commands.parameters import AsJson
from earmark.finding_api import with_client
from earmark.stack.own_token import USER
from earmark.terminal import local_time, print_json, print_table, say
from earmark_contracts.api.api_keys import ApiKey, KeyRole
from earmark_contracts.api.pages import Page
from earmark_core.errors import EarmarkError
from earmark_core.security.tokens import DEFAULT_ORG, mint
from earmark_core.settings import load_settings

command = typer.Typer(help="Create, list or revoke API keys.", no_args_is_help=True)
KEYS = "/v1/api-keys"


@command.command()
def create(
    name: Annotated[str, typer.Option(help="What it is for.")] = "unnamed",
    user: Annotated[str | None, typer.Option(help="Whose key it is. Default: yours.")] = None,
    org: Annotated[str | None, typer.Option(help="The user's tenant. Default: yours.")] = None,
    role: Annotated[KeyRole, typer.Option(help="What it may do.")] = "user",
    days: Annotated[
        int | None,
        typer.Option(min=1, max=36500, help="How long it lasts. Default: until revoked."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Make a key, and print it. It cannot be shown again."""
    expires_at = days and datetime.now(UTC) + timedelta(days=days)

    async def make(client: Client) -> ApiKey:
        fields = {"name": name, "user_id": user, "role": role, "expires_at": expires_at}
        settings = load_settings()
        if settings.token:
            if org:
                raise EarmarkError("A key is in the org of EARMARK_TOKEN. Leave out --org.")
            return await client.post(ApiKey, KEYS, **fields)
        # The command holds the secret, so it can be whoever may make this key.
        maker_role = "operator" if role == "operator" else "service"
        maker = mint(settings, user or USER, org or DEFAULT_ORG, maker_role, timedelta(minutes=5))
        async with Client(client.url, maker) as as_maker:
            return await as_maker.post(ApiKey, KEYS, **fields)

    made = with_client(make)
    if as_json:
        print_json(made.model_dump(mode="json"))
        return
    print(made.key)
    say(f"It is shown only this once. To revoke it: earmark key revoke {made.id}")


@command.command("list")
def list_keys(
    user: Annotated[str | None, typer.Option(help="Only this user's.")] = None,
    as_json: AsJson = False,
) -> None:
    """List keys, newest first."""
    keys = with_client(lambda client: _all(client, user))
    if as_json:
        print_json([key.model_dump(mode="json") for key in keys])
    elif keys:
        headings = ["ID", "KEY", "ORG", "USER", "ROLE", "LAST USED", "EXPIRES", "NAME"]
        print_table(headings, map(_row, keys))
    else:
        say("There are no API keys. `earmark key create` makes one.")


@command.command()
def revoke(
    id: Annotated[UUID, typer.Argument(metavar="ID", help="As `earmark key list` shows it.")],
) -> None:
    """Revoke a key, and the keys that it made."""
    with_client(lambda client: client.request("DELETE", f"{KEYS}/{id}"))
    print(f"{id} is revoked.")


async def _all(client: Client, user: str | None) -> list[ApiKey]:
    keys: list[ApiKey] = []
    cursor = None
    while True:
        page = await client.get(Page[ApiKey], KEYS, user_id=user, cursor=cursor, limit=100)
        keys += page.items
        if not (cursor := page.next_cursor):
            return keys


def _row(key: ApiKey) -> list[object]:
    used, ends = (local_time(at) if at else "never" for at in (key.last_used_at, key.expires_at))
    return [key.id, f"…{key.hint}", key.org_id, key.user_id, key.role, used, ends, key.name]
