from datetime import timedelta

import pytest

from earmark_api.console.safety import own_page
from earmark_core.security.tokens import mint
from tests.api.console.visitors import Visitor, stranger


@pytest.fixture
async def stack(make_stack):
    return await make_stack(["api"])


async def test_a_token_becomes_a_guarded_cookie_until_sign_out(stack, owner):
    wanted = "/console/transcriptions?status=failed"
    turned_away = await stranger(stack).get("/transcriptions", status="failed")
    form = await stranger(stack).get(turned_away.headers["Location"].removeprefix("/console"))
    assert f'name="next" value="{wanted}"' in form.source

    fields = {"token": f" Bearer {owner.token}\n", "next": wanted}
    answer = await stranger(stack).send("POST", "/sign-in", data=fields)
    assert (answer.status, answer.headers["Location"]) == (303, wanted)
    cookie = answer.headers["Set-Cookie"].split("; ")
    assert {f"earmark_session={owner.token}", "HttpOnly", "SameSite=Lax"} < set(cookie)
    assert "Secure" not in cookie

    behind_tls = {"Origin": "https://earmark.example", "Sec-Fetch-Site": "same-origin"}
    answer = await stranger(stack).send("POST", "/sign-in", behind_tls, data=fields)
    assert "Secure" in answer.headers["Set-Cookie"]
    assert "Max-Age=0" in (await owner.post("/sign-out")).headers["Set-Cookie"]


async def test_a_bad_token_is_refused_with_its_cause_and_is_no_good_as_a_cookie(stack, owner):
    expired = mint(stack.settings, "user-1", lifetime=timedelta(hours=-1))
    causes = {expired: "expired", owner.token[:-4] + "AAAA": "not valid", "x" * 4001: "too long"}
    for token, cause in causes.items():
        answer = await stranger(stack).send("POST", "/sign-in", data={"token": token})
        assert cause in answer.text
        assert "Set-Cookie" not in answer.headers
        owner.token = token
        assert (
            (await owner.get("/transcriptions")).headers["Location"].startswith("/console/sign-in")
        )


async def test_a_link_does_not_change_accounts_unasked(stack, owner):
    fields = {"token": Visitor(stack, "user-2").token, "from_link": "true"}
    answer = await owner.send("POST", "/sign-in", data=fields)
    assert "Change accounts?" in answer.text
    assert "Set-Cookie" not in answer.headers
    assert (
        await owner.send("POST", "/sign-in", data=fields | {"token": owner.token})
    ).status == 303


@pytest.mark.parametrize(
    "target",
    [
        *("https://elsewhere.example/console", "//elsewhere.example", "/\\elsewhere.example"),
        *("/console/../v1/recordings", "/console/%2e%2e/docs", "/console.elsewhere.example"),
        *("/console/overview\r\nSet-Cookie: a=b", "/console?a\n", "javascript:alert(1)", "", None),
    ],
)
def test_a_redirect_never_leaves_the_console(target):
    assert own_page(target) == "/console"
