"""Recordings by URL. Every server here is on loopback, which a test allows where it needs to."""

import pytest
from aiohttp import web

from earmark.stack.ports import free_port
from tests.api.harness import wav


class Site:
    def __init__(self):
        self.hits = []

    async def answer(self, request):
        self.hits.append(request.path)
        if target := request.query.get("to"):
            raise web.HTTPFound(target)
        if request.path == "/loop":
            raise web.HTTPFound("/loop")
        if request.path in ("/cut", "/endless"):
            response = web.StreamResponse()
            response.content_length = 90_000 if request.path == "/cut" else None
            await response.prepare(request)
            await response.write(wav(2 if request.path == "/cut" else 20))
            response.force_close()
            return response
        if request.path == "/page":
            return web.Response(text="<html>Sign in</html>", content_type="text/html")
        return web.Response(body=wav(), status=404 if request.path == "/missing" else 200)


@pytest.fixture
def site():
    return Site()


@pytest.fixture
async def origin(site, serve):
    return await serve(site.answer)


@pytest.fixture
async def allowing(make_api):
    return await make_api(allowed_networks="127.0.0.1/32", max_upload_bytes=100_000)


async def test_a_url_is_fetched_into_the_store_and_not_kept(allowing, origin):
    url = f"{origin}/moved?to=/talk%C3%A9.wav&signature=hush"

    answer = await allowing.user().post(
        "/v1/recordings", json={"url": url, "external_id": 5}, headers={"Idempotency-Key": "k"}
    )

    assert (answer.status, answer["filename"], answer["external_id"]) == (201, "talké.wav", "5")
    assert [path.read_bytes() for path in allowing.stored_files()] == [wav()]
    rows = await allowing.database.fetch("SELECT * FROM recordings, idempotency_keys, outbox")
    assert rows and "hush" not in str([tuple(row) for row in rows])


async def test_a_url_sent_with_curls_default_content_type_is_still_json(allowing, origin):
    answer = await allowing.user().post(
        "/v1/recordings",
        data=f'\ufeff {{"url": "{origin}/a.wav"}}'.encode(),
        headers={"Content-Type": "application/x-www-form-urlencoded"},
    )

    assert (answer.status, answer["filename"]) == (201, "a.wav")


async def test_a_transcription_of_a_url_makes_its_recording(allowing, origin):
    alice = allowing.user()

    answer = await alice.post("/v1/transcriptions", json={"audio_url": f"{origin}/a.wav"})

    assert answer.status == 201
    assert (await alice.get(f"/v1/recordings/{answer['recording_id']}"))["filename"] == "a.wav"


async def test_a_private_address_is_not_dialled(alice, site, origin):
    for path, field in (("/v1/recordings", "url"), ("/v1/transcriptions", "audio_url")):
        for url in (origin, origin.replace("127.0.0.1", "localhost"), "ftp://127.0.0.1/a.wav"):
            answer = await alice.post(path, json={field: url})

            assert answer.is_problem(422, "forbidden_address")
            assert answer["errors"][0]["field"] == field
    assert site.hits == []


async def test_a_redirect_out_of_the_allowed_networks_is_not_followed(allowing, origin, serve):
    inner = Site()
    try:
        forbidden = await serve(inner.answer, host="127.0.0.2")
    except OSError:
        pytest.skip("This system has only one loopback address.")

    answer = await allowing.user().post("/v1/recordings", json={"url": f"{origin}/?to={forbidden}"})

    assert answer.is_problem(422, "forbidden_address")
    assert inner.hits == []


async def test_a_fetch_that_fails_says_why_and_leaves_nothing(allowing, origin):
    for url, status, code, cause in [
        (f"{origin}/missing", 422, "fetch_failed", "404"),
        (f"{origin}/loop", 422, "fetch_failed", "too many"),
        (f"{origin}/cut", 422, "fetch_failed", "cut short"),
        (f"{origin}/?to=ftp://127.0.0.1/", 422, "fetch_failed", "redirects to"),
        (f"http://127.0.0.1:{free_port()}/", 422, "fetch_failed", "no connection"),
        (f"{origin}/page", 422, "not_media", "not audio"),
        (f"{origin}/endless", 413, "too_large", "100,000"),
    ]:
        answer = await allowing.user().post("/v1/recordings", json={"url": url})

        assert answer.is_problem(status, code)
        assert cause in answer["detail"]
    assert allowing.stored_files() == []
