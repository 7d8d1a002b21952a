"""Tokens in the shapes that Auth0, Clerk and Keycloak document."""

import jwt
import pytest

from earmark.stack.own_token import own_token
from earmark_api.auth.callers import Caller, Role
from earmark_api.auth.verifier import TokenVerifier
from earmark_core.security.tokens import mint
from earmark_core.settings import Settings
from tests.api.auth.test_tokens import ISSUED, IdentityProvider, refusal
from tests.api.console.visitors import stranger
from tests.api.harness import SECRET

APP = "https://app.example.com"
CLERK = {"jwt_authorized_parties": f"{APP}/", "jwt_org_claim": "o.id", "jwt_role_claim": "o.rol"}
KEYCLOAK = {"jwt_org_claim": "organization", "jwt_role_claim": "realm_access.roles"}
AUTH0 = {"jwt_org_claim": f"{APP}/org", "jwt_role_claim": f"{APP}/app.roles"}
HQ = {"jwt_operator_org": "hq"}


def clerk(org, role):
    return {"azp": APP, "o": {"id": org, "rol": role}}


def keycloak(orgs, *roles):
    return {"organization": orgs, "realm_access": {"roles": ["offline_access", *roles]}}


def verifier(settings):
    return TokenVerifier(Settings(jwt_secret=SECRET, **settings))


def token(claims):
    return jwt.encode({"sub": "ada"} | claims, SECRET)


@pytest.mark.parametrize(
    ("settings", "claims", "org", "role"),
    [
        (CLERK, clerk("acme", "admin") | {"org_id": "x", "role": "service"}, "acme", "user"),
        (CLERK, clerk("acme", "operator"), "acme", "user"),
        (CLERK | HQ, clerk("acme", "operator"), "acme", "user"),
        (CLERK | HQ, clerk("hq", "operator"), "hq", "operator"),
        (HQ, {"role": "operator"}, "default", "user"),
        (KEYCLOAK, keycloak(["acme"], "service", "operator"), "acme", "operator"),
        (KEYCLOAK | HQ, keycloak({"acme": {}}, "service", "operator"), "acme", "service"),
        (KEYCLOAK, keycloak(["acme"], "operators", {"operator": 1}), "acme", "user"),
        (AUTH0, {f"{APP}/org": "acme", f"{APP}/app": {"roles": ["service"]}}, "acme", "service"),
        ({"jwt_org_claim": "org_id"}, keycloak(["acme"]), "default", "user"),
        ({}, {"organization": "A profile's field"}, "default", "user"),
    ],
)
async def test_the_org_and_role_are_read_where_the_settings_say(settings, claims, org, role):
    assert await verifier(settings).verify(token(claims)) == Caller(org, "ada", Role(role))


@pytest.mark.parametrize(
    ("settings", "claims", "cause"),
    [
        ({}, clerk("acme", "admin"), "EARMARK_JWT_ORG_CLAIM=o.id"),
        ({}, keycloak(["acme"]), "EARMARK_JWT_ORG_CLAIM=organization"),
        ({}, {f"{APP}/org_id": "acme"}, f"EARMARK_JWT_ORG_CLAIM={APP}/org_id"),
        ({"jwt_org_claim": "o"}, clerk("acme", "admin"), "EARMARK_JWT_ORG_CLAIM=o.id"),
        (CLERK, {"azp": APP, "org_id": "acme"}, "no o.id"),
        (CLERK, {"azp": APP, "o": "id"}, "no o.id"),
        (CLERK, {"o": {"id": "acme"}}, "no azp"),
        (CLERK, clerk("acme", "admin") | {"azp": f"{APP}.example"}, "AUTHORIZED_PARTIES"),
        (CLERK, clerk("acme", "admin") | {"sts": "pending"}, "Finish signing in"),
        (KEYCLOAK, keycloak(["acme", "hq"]), "2 orgs"),
        (KEYCLOAK, keycloak({"name": "acme"}), "short string"),
        (KEYCLOAK, keycloak(["acme"]) | {"typ": "Refresh"}, "refresh"),
    ],
)
async def test_a_token_that_does_not_fit_is_refused_with_the_cause(settings, claims, cause):
    problem = await refusal(verifier(settings), token(claims))

    assert problem.status == 401
    assert cause in problem.detail


@pytest.mark.parametrize("settings", [CLERK, KEYCLOAK, AUTH0])
async def test_minted_tokens_work_from_a_shell_that_lacks_the_settings(settings):
    shell, verify = Settings(jwt_secret=SECRET), verifier(settings | HQ).verify

    for org, role in (("default", "operator"), ("hq", "operator"), ("acme", "user")):
        caller = await verify(mint(shell, "ada", org, "operator"))
        assert (caller.org_id, caller.role) == (org, role)


async def test_the_console_takes_the_providers_tokens_and_the_link_from_up(make_stack, serve):
    provider = IdentityProvider()
    # Under the key id of Earmark's own tokens, which must give these no more rights.
    sign = provider.add_key("earmark")
    issuer = {"jwks_url": await serve(provider.publish), "jwt_issuer": ISSUED["iss"]}
    stack = await make_stack(["api"], **issuer, **CLERK, **HQ)
    statuses = {
        own_token(stack.settings): 200,
        sign(aud=None, **clerk("hq", "operator")): 200,
        sign(aud=None, org_id="default", role="operator", **clerk("acme", "operator")): 403,
    }

    for each, status in statuses.items():
        visitor = stranger(stack)
        assert (await visitor.send("POST", "/sign-in", data={"token": each})).status == 303
        visitor.token = each
        assert (await visitor.get("/overview")).status == status
