"""An operator finds a customer's transcription with `list --all` and `show`."""

import asyncio

import pytest

from tests.api.console import scenes
from tests.support.processes import Earmark


@pytest.fixture
async def stack(make_stack):
    return await make_stack(["api"])


@pytest.fixture
def run(stack, tmp_path):
    def run(*arguments, role="operator"):
        token = stack.token("olga", "operations", role)
        earmark = Earmark(tmp_path, EARMARK_URL=stack.url(), EARMARK_TOKEN=token)
        return asyncio.to_thread(earmark.run, *arguments)

    return run


@pytest.fixture
async def ids(stack):
    return [
        await scenes.requested(stack, f"{name}.wav", stack.token(user, "acme"))
        for user, name in [("ada", "board"), ("ada", "interview"), ("bob", "standup")]
    ]


def first_column(text):
    return [line.split()[0] for line in text.splitlines()]


async def test_list_all_has_every_users_and_is_for_operators(run, ids):
    listed = (await run("list", "--all")).stdout

    assert first_column(listed) == ["ID", *reversed(ids)]
    assert {"bob", "acme", "standup.wav"} <= set(listed.splitlines()[1].split())
    assert first_column((await run("list", "--all", "ada")).stdout) == ["ID", ids[1], ids[0]]
    assert "operator" in (await run("list", "--all", role="user")).stderr


async def test_show_takes_a_file_name_and_lists_the_matches_of_a_user(run, ids):
    shown, refused = (await run("show", "Standup")).stdout, await run("show", "ada")

    assert {ids[2], "bob", "acme", "standup.wav"} <= set(shown.split())
    assert (refused.returncode, first_column(refused.stderr)[:-1]) == (1, [ids[1], ids[0]])


async def test_show_takes_a_short_user_id_and_does_not_guess_between_a_user_and_an_id(
    stack, run, ids
):
    sevens = await scenes.requested(stack, token=stack.token("7", "acme"))
    namesakes = await scenes.requested(stack, token=stack.token(ids[0][-6:], "acme"))

    shown, refused = (await run("show", "7")).stdout, await run("show", ids[0][-6:])

    assert sevens in shown
    assert (refused.returncode, first_column(refused.stderr)[:-1]) == (1, [namesakes, ids[0]])


async def test_a_file_name_is_found_within_a_status(stack, run, ids):
    token = stack.token("ada", "acme")
    await stack.json("POST", f"/v1/transcriptions/{ids[0]}/cancel", token=token)

    for status, expected in ("cancelled", ids[:1]), ("queued", [ids[2], ids[1]]), ("completed", []):
        listed = await run("list", "--all", ".WAV", "--status", status)
        assert first_column(listed.stdout)[1:] == expected


async def test_the_route_finds_by_each_kind_of_name(stack, ids):
    async def found(q):
        token = stack.token("olga", "operations", "operator")
        page = await stack.json("GET", "/v1/admin/transcriptions", params={"q": q}, token=token)
        return [each["id"] for each in page["items"]]

    await scenes.recorded(stack, "unasked.wav")

    for q in (ids[2], ids[2][-8:].upper(), "bob", "ANDUP"):
        assert await found(q) == [ids[2]], q
    assert (await found("unasked"), await found("%"), await found("\0")) == ([None], [], [])
