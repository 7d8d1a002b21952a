import asyncio
import time

import jwt
import pytest
from aiohttp import web
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from earmark_api.auth import jwks
from earmark_api.auth.callers import Caller, Role
from earmark_api.auth.verifier import TokenVerifier
from earmark_api.problems import Problem
from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings
from tests.api.harness import SECRET

CLAIMS = {"sub": "alice", "org_id": "acme"}
ISSUED = CLAIMS | {"iss": "https://id.example", "aud": "earmark"}


async def refusal(verifier, token):
    with pytest.raises(Problem) as raised:
        await verifier.verify(token)
    return raised.value


@pytest.fixture
def by_secret():
    return TokenVerifier(Settings(jwt_secret=SECRET))


@pytest.mark.parametrize(
    ("claims", "caller"),
    [
        (CLAIMS, Caller("acme", "alice")),
        ({"sub": 7, "org_id": 12}, Caller("12", "7")),
        ({"sub": "alice"}, Caller("default", "alice")),
        (CLAIMS | {"role": "service"}, Caller("acme", "alice", Role.SERVICE)),
        (CLAIMS | {"role": "authenticated", "aud": "any"}, Caller("acme", "alice")),
        (CLAIMS | {"role": ["operator"]}, Caller("acme", "alice", Role.OPERATOR)),
    ],
)
async def test_claims_make_the_caller(by_secret, claims, caller):
    assert await by_secret.verify(jwt.encode(claims, SECRET)) == caller


@pytest.mark.parametrize(
    ("token", "cause"),
    [
        (jwt.encode(CLAIMS | {"exp": 1}, SECRET), "expired"),
        (jwt.encode(CLAIMS | {"nbf": 2**33}, SECRET), "not yet valid"),
        (jwt.encode(CLAIMS | {"token_use": "refresh"}, SECRET), "refresh"),
        (jwt.encode(CLAIMS, SECRET[::-1]), "Signature"),
        (jwt.encode(CLAIMS, SECRET, "HS512"), "algorithm"),
        (jwt.encode(CLAIMS, None, "none"), "algorithm"),
        (jwt.encode({"org_id": "acme"}, SECRET), "sub"),
        (jwt.encode({"sub": True}, SECRET), "sub"),
        (jwt.encode({"sub": "a\0b"}, SECRET), "sub"),
        (jwt.encode(CLAIMS | {"exp": None}, SECRET), ""),
        ("not.a.token", "not valid"),
        ("\udcff", "malformed"),
    ],
    ids=lambda value: ascii(value[-12:]),
)
async def test_a_bad_token_is_refused_with_the_cause(by_secret, token, cause):
    problem = await refusal(by_secret, token)

    assert problem.status == 401
    assert cause in problem.detail


async def test_a_remembered_token_still_expires(by_secret, monkeypatch):
    expires = time.time() + 100
    token = jwt.encode(CLAIMS | {"exp": expires}, SECRET)
    await by_secret.verify(token)

    monkeypatch.setattr(time, "time", lambda: expires + 1)

    assert "expired" in (await refusal(by_secret, token)).detail


@pytest.mark.parametrize("settings", [{}, {"jwks_url": "http://127.0.0.1/keys"}])
def test_the_api_does_not_start_without_a_way_to_verify(settings):
    with pytest.raises(EarmarkError, match="EARMARK_JWKS_URL"):
        TokenVerifier(Settings(**settings))


class IdentityProvider:
    def __init__(self):
        self.keys, self.fetches, self.is_up = {}, 0, True

    def add_key(self, key_id, algorithm="ES256"):
        key = (
            ec.generate_private_key(ec.SECP256R1())
            if algorithm == "ES256"
            else rsa.generate_private_key(65537, 2048)
        )
        public = jwt.get_algorithm_by_name(algorithm).to_jwk(key.public_key(), as_dict=True)
        self.keys[key_id] = public | {"kid": key_id}
        return lambda **claims: jwt.encode(ISSUED | claims, key, algorithm, {"kid": key_id})

    async def publish(self, _):
        self.fetches += 1
        keys = [{"kty": "unknown"}, *self.keys.values()]
        return web.json_response({"keys": keys}, status=200 if self.is_up else 500)


@pytest.fixture
def provider(monkeypatch):
    monkeypatch.setattr(jwks, "PAUSE_SECONDS", 0.05)
    return IdentityProvider()


@pytest.fixture
async def jwks_settings(provider, serve):
    url = await serve(provider.publish)
    return {"jwks_url": url, "jwt_issuer": ISSUED["iss"], "jwt_audience": ISSUED["aud"]}


@pytest.fixture
def by_jwks(jwks_settings):
    return TokenVerifier(Settings(**jwks_settings))


async def test_the_api_serves_with_a_jwks_alone(provider, jwks_settings, make_api):
    api = await make_api(jwt_secret=None, **jwks_settings)
    alice = api.holding(provider.add_key("one", "RS256")())

    recording = await alice.get(f"/v1/recordings/{(await alice.recording())['id']}")

    assert (await alice.get(recording["audio_url"])).status == 200


async def test_keys_are_cached_and_a_new_one_is_fetched(provider, by_jwks):
    old = provider.add_key("old")
    for user in "abc":
        assert (await by_jwks.verify(old(sub=user))).user_id == user
    assert provider.fetches == 1

    assert (await by_jwks.verify(provider.add_key("new")())).user_id == "alice"


async def test_a_withdrawn_key_stops_working(provider, by_jwks, monkeypatch):
    sign = provider.add_key("old")
    await by_jwks.verify(sign())
    provider.keys.clear()
    monkeypatch.setattr(jwks, "FRESH_SECONDS", 0)

    assert (await refusal(by_jwks, sign(sub="bob"))).status == 401


async def test_unknown_key_ids_share_their_fetches(provider, by_jwks):
    tokens = [IdentityProvider().add_key(str(n))() for n in range(30)]

    problems = await asyncio.gather(*(refusal(by_jwks, token) for token in tokens))

    assert {problem.status for problem in problems} == {401}
    assert provider.fetches == 1


async def test_issuer_audience_and_algorithm_are_pinned(provider, by_jwks):
    sign = provider.add_key("one")
    as_secret = jwt.encode(ISSUED, str(provider.keys["one"])[1:], "HS256", {"kid": "one"})
    of_another_kind = IdentityProvider().add_key("one", "RS256")()

    for token in (sign(iss="https://else.example"), sign(aud="else"), as_secret, of_another_kind):
        assert (await refusal(by_jwks, token)).status == 401


async def test_known_keys_outlast_the_providers_outage(provider, by_jwks, monkeypatch):
    known = provider.add_key("known")
    await by_jwks.verify(known())
    provider.is_up = False
    monkeypatch.setattr(jwks, "FRESH_SECONDS", 0)

    assert (await by_jwks.verify(known(sub="bob"))).user_id == "bob"
    assert (await refusal(by_jwks, provider.add_key("new")())).status == 503
