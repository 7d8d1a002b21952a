import asyncio
import io
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

import aiohttp
import pytest
from structlog.testing import capture_logs

from earmark_api.uploads import parts, routes
from tests.api.harness import wav
from tests.api.uploads.tus import BYTES, TUS, begin, begun, head, offset_of, send

AUDIO = wav()


async def test_the_server_says_what_it_supports_and_when_an_upload_expires(make_api):
    api = await make_api(max_upload_bytes=9000, upload_expiry_hours=2)
    offered = (await api.holding(None).request("OPTIONS", "/v1/uploads")).headers
    made = await begin(api.user(), 9000, filename="a.wav")
    asked = (await head(api, made["url"])).headers

    assert (offered["Tus-Version"], offered["Tus-Max-Size"]) == ("1.0.0", "9000")
    assert offered["Tus-Extension"] == "creation,expiration,termination"
    assert made["url"] == api.url + made.headers["Location"]
    assert (made["status"], made["recording_id"]) == ("receiving", None)
    left = parsedate_to_datetime(made.headers["Upload-Expires"]) - datetime.now(UTC)
    assert timedelta(hours=1) < left <= timedelta(hours=2)
    assert (asked["Upload-Offset"], asked["Upload-Length"]) == ("0", "9000")
    assert (asked["Upload-Metadata"], asked["Cache-Control"]) == ("filename YS53YXY=", "no-store")
    assert (await begin(api.user(), 9001)).is_problem(413, "too_large")


async def test_a_mistake_in_beginning_is_named(api, alice):
    await alice.recording(external_id="taken")
    for headers, *problem in [
        ({"Tus-Resumable": "0.2.2"}, 412, "unsupported_tus_version"),
        ({"Upload-Length": "-1"}, 400, "malformed_header"),
        ({"Upload-Length": "", "Upload-Defer-Length": "1"}, 400, "malformed_header"),
        ({"Upload-Length": "9" * 25}, 413, "too_large"),
        ({"Upload-Length": "0"}, 422, "empty_file"),
        ({"Upload-Metadata": "filename a.wav"}, 400, "malformed_header"),
        ({"Upload-Metadata": "a YQ==,a Yg=="}, 400, "malformed_header"),
        ({"Upload-Metadata": "a " + "YWFh" * 1024}, 400, "malformed_header"),
        ({"Upload-Metadata": "filename /w=="}, 422, "invalid_request"),
        ({"Upload-Metadata": "external_id AA=="}, 422, "invalid_request"),
        ({"Upload-Metadata": "external_id dGFrZW4="}, 409, "external_id_taken"),
    ]:
        answer = await begin(alice, 10, headers)
        assert answer.is_problem(*problem) and answer.headers["Tus-Resumable"] == "1.0.0"
    assert await api.value("SELECT count(*) FROM uploads") == 0


async def test_a_mistake_in_sending_changes_nothing(api, alice, monkeypatch):
    path = await begun(alice, len(AUDIO))
    await send(api, path, 0, AUDIO[:100])

    async def of_unstated_length():
        yield AUDIO[100:]
        yield b"more"

    assert (await send(api, path, 99, b"x")).is_problem(409, "offset_mismatch")
    assert (await send(api, path, "x", b"x")).is_problem(400, "malformed_header")
    assert (await send(api, path, 100, b"x", {"Content-Type": "audio/wav"})).status == 415
    assert (await send(api, path, 100, b"x", {"Tus-Resumable": ""})).status == 412
    assert (await send(api, path, 100, AUDIO)).is_problem(413, "too_large")
    assert (await send(api, path, 100, of_unstated_length())).is_problem(413, "too_large")
    monkeypatch.setattr(parts, "MOST_PARTS", 1)
    assert (await send(api, path, 100, b"x")).is_problem(413, "too_many_parts")
    assert await offset_of(api, path) == 100
    assert len(api.stored_files()) == 1


@pytest.mark.parametrize("file", [b"This is no audio. " * 99, wav(5)], ids=["text", "too long"])
async def test_a_file_is_refused_as_any_upload_of_it_is_and_the_url_says_why(make_api, file):
    api = await make_api(max_audio_hours=1 / 3600)
    plainly = await api.user().post("/v1/recordings", data=file)
    path = await begun(api.user(), len(file), filename="private.wav")

    assert (await send(api, path, 0, file)).is_problem(422, plainly["code"])
    upload = await api.holding(None).get(path)
    assert (upload["status"], upload["recording_id"]) == ("refused", None)
    assert upload["error"] == {"status": 422, "code": plainly["code"], "message": plainly["detail"]}
    assert (await head(api, path)).status == 422
    assert not api.stored_files()
    assert await api.value("SELECT metadata FROM uploads") is None


async def test_a_burst_cannot_pass_a_users_cap_and_an_ending_makes_room(api, alice, monkeypatch):
    monkeypatch.setattr(routes, "MOST_UNFINISHED", 2)

    answers = await asyncio.gather(*(begin(alice, len(AUDIO)) for _ in range(8)))

    made = [answer["url"] for answer in answers if answer.status == 201]
    assert len(made) == 2
    assert (await begin(alice, 1)).is_problem(429, "too_many_uploads")
    await begun(api.user("bob"), 1)
    await send(api, made[0], 0, AUDIO)
    await begun(alice, 1)


async def test_a_repeat_under_an_idempotency_key_gets_the_same_upload(alice):
    key = {"Idempotency-Key": "k"}

    assert await begun(alice, 10, headers=key) == await begun(alice, 10, headers=key)
    assert (await begin(alice, 11, key)).is_problem(422, "idempotency_key_reused")


async def test_a_client_that_cannot_patch_names_the_method_in_a_header(api, alice):
    path = await begun(alice, len(AUDIO))
    headers = BYTES | {"Upload-Offset": "0", "X-HTTP-Method-Override": "PATCH"}

    assert (await api.holding(None).post(path, headers=headers, data=AUDIO)).status == 204
    assert (await alice.get(path))["status"] == "completed"
    assert (await alice.post(path, headers=TUS)).status == 405


async def test_a_page_on_an_allowed_origin_may_send_and_read_the_headers_of_tus(make_api):
    api = await make_api(cors_origins=["https://app.example"])
    path, origin = await begun(api.user(), 10), {"Origin": "https://app.example"}
    asking = origin | {"Access-Control-Request-Method": "PATCH"}

    allowed = (await api.holding(None).request("OPTIONS", path, headers=asking)).headers
    sent = (await send(api, path, 0, b"x", origin)).headers

    assert {"Tus-Resumable", "Upload-Offset", "Content-Type"} <= set(
        allowed["Access-Control-Allow-Headers"].split(", ")
    )
    assert {"HEAD", "PATCH", "DELETE"} <= set(allowed["Access-Control-Allow-Methods"].split(", "))
    assert {"Upload-Offset", "Upload-Length", "Location"} <= set(
        sent["Access-Control-Expose-Headers"].split(", ")
    )


async def test_an_uploads_secret_is_in_neither_the_log_nor_the_database(api, alice):
    secret = (path := await begun(alice, 10)).rpartition("/")[2]

    with capture_logs() as logs:
        await send(api, path, 5, b"x")

    assert "/v1/uploads/{secret}" in str(logs)
    assert secret not in str(logs) + await api.value("SELECT uploads::text FROM uploads")


@pytest.mark.parametrize("route", ["/v1/recordings", "/v1/audio/transcriptions", "/v1/uploads"])
async def test_part_of_a_file_is_not_taken_for_the_whole(api, alice, route):
    size = len(AUDIO)
    for stated in (f"0-{size - 1}/{size * 2}", f"0-{size - 1}/*", "9-99/100", "0-99999/100000"):
        form = aiohttp.FormData({"model": "any", "file": io.BytesIO(AUDIO)})
        for body in [form] if "audio" in route else [form, AUDIO]:
            answer = await alice.post(
                route, data=body, headers={"Content-Range": f"bytes {stated}"}
            )
            assert answer.status == 400
            assert "partial_upload" in answer.text and "tus protocol at /v1/uploads" in answer.text
    assert not api.stored_files()


async def test_a_range_that_covers_the_whole_file_is_taken(alice):
    whole = {"Content-Range": f"bytes 0-{len(AUDIO) - 1}/{len(AUDIO)}"}

    assert (await alice.post("/v1/recordings", data=AUDIO, headers=whole)).status == 201
