"""Commands whose work is in the API, against services in this process."""

import asyncio
import json

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from tests.support.processes import Earmark
from tests.support.stack import silent_wav


@pytest.fixture
async def stack(make_stack):
    return await make_stack(allowed_networks=["127.0.0.1/32"])


@pytest.fixture
def output(stack, tmp_path):
    secret = stack.settings.jwt_secret.get_secret_value()
    earmark = Earmark(tmp_path / "own", EARMARK_URL=stack.url(), EARMARK_JWT_SECRET=secret)
    return lambda *arguments: asyncio.to_thread(earmark.output, *arguments)


async def test_the_same_bytes_are_paid_for_once_unless_asked_otherwise(stack, output, tmp_path):
    (folder := tmp_path / "talks").mkdir()
    for name in ("talk.wav", "copy.wav"):
        (folder / name).write_bytes(silent_wav())
    app = web.Application()
    app.router.add_static("/", folder)

    await output("transcribe", folder, "--format", "srt")
    async with TestServer(app) as site:
        subtitles = await output("transcribe", site.make_url("/talk.wav"), "--format", "vtt")
    assert subtitles.startswith("WEBVTT")
    assert len(stack.provider.submits) == 1
    assert await stack.value("SELECT count(*) FROM recordings WHERE deleted_at IS NULL") == 1

    await output("transcribe", folder / "talk.wav", "--language", "de")
    await output("transcribe", folder / "talk.wav", "--again")
    assert len(stack.provider.submits) == 3


async def test_a_key_is_created_listed_and_revoked(stack, output):
    key = await output("key", "create", "--name", "[bold]app", "--user", "ada", "--org", "acme")
    assert (await stack.call("GET", "/v1/models", token=key.strip())).status == 200

    (listed,) = json.loads(await output("key", "list", "--json"))
    assert (listed["org_id"], listed["user_id"], listed["key"]) == ("acme", "ada", None)
    assert "[bold]app" in await output("key", "list")

    await output("key", "revoke", listed["id"])
    assert (await stack.call("GET", "/v1/models", token=key.strip())).status == 401
