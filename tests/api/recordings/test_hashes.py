import hashlib

import aiohttp

from tests.api.harness import wav

SHA256 = hashlib.sha256(wav()).hexdigest()


async def ids(user, **params):
    page = await user.get("/v1/recordings", params=params)
    return [each["id"] for each in page["items"]], page["next_cursor"]


async def test_a_recording_is_found_by_the_hash_of_its_bytes_however_it_was_sent(api, alice):
    form = aiohttp.FormData()
    form.add_field("file", wav(), filename="a.wav")
    raw, in_a_form = await alice.recording(), await alice.post("/v1/recordings", data=form)
    await alice.post("/v1/recordings", data=wav(level=1))
    await api.user("bob").recording()

    assert raw["sha256"] == in_a_form["sha256"] == SHA256
    newest, cursor = await ids(alice, sha256=SHA256.upper(), limit=1)
    assert newest == [in_a_form["id"]]
    assert await ids(alice, sha256=SHA256, cursor=cursor) == ([raw["id"]], None)


async def test_both_filters_must_hold(alice):
    recording = await alice.recording(external_id="a")

    assert await ids(alice, external_id="a", sha256=SHA256) == ([recording["id"]], None)
    assert await ids(alice, external_id="a", sha256="0" * 64) == ([], None)


async def test_what_is_no_hash_is_refused(alice):
    assert (await alice.get("/v1/recordings?sha256=abc")).is_problem(422, "invalid_request")
