"""From a verified token's claims to a caller, wherever the issuer keeps the org and the role."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from earmark_api.auth.callers import Caller, Role
from earmark_contracts.api.base import Name
from earmark_core.security.tokens import DEFAULT_ORG, ORG_CLAIM, ROLE_CLAIM, may_mint_operator
from earmark_core.settings import Settings

Claims = Mapping[str, Any]
_NAME: TypeAdapter[str] = TypeAdapter(Name)


class UnusableClaims(Exception):
    """Its message is for whoever sent the token."""


def issued_caller(claims: Claims, settings: Settings) -> Caller:
    """The caller of a token from an identity provider, or from the user's own backend."""
    if claims.get("token_use") == "refresh" or claims.get("typ") in ("Refresh", "Offline"):
        raise UnusableClaims("This is a refresh token. Send an access token.")
    # Clerk issues tokens before a required step, such as setting up a second factor, is done.
    if claims.get("sts") == "pending":
        raise UnusableClaims("The token's session is still pending. Finish signing in.")
    _check_party(claims, settings.jwt_authorized_parties)
    org = _org(claims, settings)
    if settings.jwt_operator_org:
        may_operate = org == settings.jwt_operator_org
    else:
        may_operate = not settings.jwt_roles_belong_to_orgs
    return _caller(claims, org, _role(find(claims, settings.jwt_role_claim), may_operate))


def minted_caller(claims: Claims, settings: Settings) -> Caller:
    """The caller of a token from `earmark token`, whose claims no setting moves."""
    org = _name(claims.get(ORG_CLAIM), ORG_CLAIM)
    return _caller(claims, org, _role(claims.get(ROLE_CLAIM), may_mint_operator(settings, org)))


def find(claims: object, path: str) -> Any:
    """The value at a dotted path, or None. A name may itself hold dots, as a URL does."""
    if not isinstance(claims, Mapping):
        return None
    if path in claims:
        return claims[path]
    for dot in reversed([index for index, letter in enumerate(path) if letter == "."]):
        if (found := find(claims.get(path[:dot]), path[dot + 1 :])) is not None:
            return found
    return None


def _caller(claims: Claims, org: str, role: Role) -> Caller:
    expires_at = float(claims["exp"]) if "exp" in claims else None
    return Caller(org, _name(claims.get("sub"), "sub"), role, expires_at)


def _check_party(claims: Claims, parties: list[str]) -> None:
    if not parties:
        return
    party = claims.get("azp")
    if not isinstance(party, str):
        raise UnusableClaims("The token has no azp, which EARMARK_JWT_AUTHORIZED_PARTIES requires.")
    # An origin is often copied from the address bar, with a slash.
    if party.rstrip("/") not in (allowed.rstrip("/") for allowed in parties):
        raise UnusableClaims(f"The token's azp, {party}, is not in EARMARK_JWT_AUTHORIZED_PARTIES.")


def _org(claims: Claims, settings: Settings) -> str:
    path = settings.jwt_org_claim
    org = find(claims, path)
    if org is None:
        if path != ORG_CLAIM:
            raise UnusableClaims(
                f"The token has no {path}, which EARMARK_JWT_ORG_CLAIM names. Sign in to an org."
            )
        if "jwt_org_claim" not in settings.model_fields_set and (other := _other_org_claim(claims)):
            raise UnusableClaims(
                f"The token's org is in {other}, not in {path}. Set EARMARK_JWT_ORG_CLAIM={other}."
            )
        return DEFAULT_ORG
    if isinstance(org, dict) and "id" in org:
        raise UnusableClaims(
            f"The token's {path} is an object. Set EARMARK_JWT_ORG_CLAIM={path}.id."
        )
    # Keycloak gives a list of the orgs' aliases, or an object with them as its keys.
    if isinstance(org, list | dict):
        if len(org) != 1:
            raise UnusableClaims(f"The token's {path} names {len(org)} orgs. Sign in to one.")
        if isinstance(org, list) or all(isinstance(details, dict) for details in org.values()):
            [org] = org
    return _name(org, path)


def _other_org_claim(claims: Claims) -> str | None:
    """Where Clerk, Keycloak or an Auth0 action has put an org."""
    if find(claims, "o.id"):
        return "o.id"
    if (orgs := claims.get("organization")) and isinstance(orgs, list | dict):
        return "organization"
    for name, value in claims.items():
        if value and name.endswith(("/org_id", "/org", "/organization", "/organization_id")):
            return name
        if isinstance(value, dict) and value.get(ORG_CLAIM):
            return f"{name}.{ORG_CLAIM}"
    return None


def _role(claim: object, may_operate: bool) -> Role:
    """Issuers put roles of their own there too, such as `authenticated`."""
    roles = claim if isinstance(claim, list) else [claim]
    if may_operate and Role.OPERATOR in roles:
        return Role.OPERATOR
    return Role.SERVICE if Role.SERVICE in roles else Role.USER


def _name(value: object, claim: str) -> str:
    try:
        return _NAME.validate_python(value)
    except ValidationError:
        raise UnusableClaims(f"The token's {claim} must be a short string or a number.") from None
