"""`earmark token`"""

from datetime import timedelta
from typing import Annotated, Literal

import typer

from earmark.terminal import say
from earmark_core.errors import EarmarkError
from earmark_core.security.tokens import DEFAULT_ORG, may_mint_operator, mint
from earmark_core.settings import load_settings

TEN_YEARS = 10 * 365 * 24


def command(
    user: Annotated[str, typer.Option(help="Whose token it is.")],
    org: Annotated[str, typer.Option(help="The user's tenant.")] = DEFAULT_ORG,
    role: Annotated[
        Literal["user", "service", "operator"], typer.Option(help="What it may do.")
    ] = "user",
    hours: Annotated[int, typer.Option(min=1, max=TEN_YEARS, help="How long it lasts.")] = 24,
) -> None:
    """Print a token for the API, signed with EARMARK_JWT_SECRET."""
    if not user.strip() or not org.strip():
        raise EarmarkError("--user and --org cannot be empty. Give a name.")
    settings = load_settings()
    if role == "operator" and not may_mint_operator(settings, org):
        say(
            f"Warning: this token has only a user's rights, because EARMARK_JWT_OPERATOR_ORG is "
            f"{settings.jwt_operator_org}. For an operator's, give that org or none."
        )
    print(mint(settings, user, org, role, lifetime=timedelta(hours=hours)))
