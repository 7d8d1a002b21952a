import asyncio
import gzip
import os
from datetime import timedelta

import aiohttp
import pytest

from earmark_api.http.backend import BACKEND
from earmark_api.upkeep import tidy
from tests.api.harness import wav
from tests.support import audio
from tests.support.waiting import until


def form(*fields):
    data = aiohttp.FormData(quote_fields=False, default_to_multipart=True)
    for name, value, filename in fields:
        data.add_field(name, value, filename=filename)
    return data


async def test_an_upload_is_probed_whatever_its_name_and_content_type(alice):
    answer = await alice.post(
        "/v1/recordings?filename=notes.txt", data=wav(2), headers={"Content-Type": "text/plain"}
    )

    assert answer.status == 201
    assert answer.headers["Location"] == f"/v1/recordings/{answer['id']}"
    facts = ("container", "codec", "channels", "sample_rate", "duration_seconds", "size_bytes")
    assert [answer[name] for name in facts] == ["wav", "pcm_s16le", 1, 8000, 2, len(wav(2))]


async def test_what_has_no_audio_is_refused_with_the_cause_and_leaves_nothing(api, alice):
    for code, body in {
        "empty_file": b"",
        "not_media": b"Minutes of the meeting.\n" * 100,
        "no_audio": audio.video_without_sound(),
        "playlist": b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nsong.wav\n",
    }.items():
        assert (await alice.post("/v1/recordings", data=body)).is_problem(422, code)

    assert api.stored_files() == []
    assert await api.value("SELECT count(*) FROM cleanups") == 0


async def test_a_form_may_have_fields_before_and_after_its_file(alice):
    sound = wav(60, level=0x0A0D)
    data = form(("filename", "Call.wav", None), ("file", sound, "x"), ("external_id", "7", None))

    answer = await alice.post("/v1/recordings", data=data)

    assert (answer["filename"], answer["external_id"]) == ("Call.wav", "7")
    url = (await alice.get(answer.headers["Location"]))["audio_url"]
    assert (await alice.get(url)).body == sound


async def test_a_mistake_in_a_form_is_named(api, alice):
    file = ("file", wav(), "a.wav")
    for field, parts in {
        "audio": [("audio", wav(), "a.wav")],
        "file": [file, file],
        "externalid": [file, ("externalid", "7", None)],
    }.items():
        answer = await alice.post("/v1/recordings", data=form(*parts))

        assert answer.is_problem(422, "invalid_request")
        assert answer["errors"][0]["field"] == field
    assert api.stored_files() == []


async def test_a_file_name_is_a_label_in_any_script_and_never_a_path(api, alice):
    names = {
        "会議の録音.wav": "会議の録音.wav",
        "مقابلة ١.wav": "مقابلة ١.wav",
        "../../escape.wav": "escape.wav",
        "C:\\Users\\me\\Ünï; code.wav": "Ünï; code.wav",
        "..": None,
    }
    for sent, kept in names.items():
        assert (await alice.recording(filename=sent))["filename"] == kept
        in_form = await alice.post("/v1/recordings", data=form(("file", wav(), sent)))
        assert in_form["filename"] == kept

    assert {path.parent for path in api.stored_files()} == {
        api.settings.data_dir / "audio" / "recordings"
    }


async def test_an_upload_may_be_called_a_form_or_nothing_or_be_compressed(alice):
    for options in (
        {"data": wav(), "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
        {"data": wav(), "skip_auto_headers": ["Content-Type"]},
        {"data": gzip.compress(wav()), "headers": {"Content-Encoding": "gzip"}},
    ):
        assert (await alice.post("/v1/recordings", **options))["size_bytes"] == len(wav())


async def test_an_mp3_whose_header_holds_a_brace_is_not_taken_for_json(alice):
    silent_frame = b"\xff\xfb{\xc0".ljust(433, b"\0")

    answer = await alice.post("/v1/recordings", data=silent_frame * 50)

    assert answer.json.get("codec") == "mp3", answer.body


async def test_an_external_id_names_one_recording_of_a_user(api, alice):
    first = await alice.recording(external_id="call-1")
    await alice.recording()
    await api.user("bob").recording(external_id="call-1")

    again = await alice.post("/v1/recordings?external_id=call-1", data=wav())

    assert again.is_problem(409, "external_id_taken")
    assert len(api.stored_files()) == 3
    found = await alice.get("/v1/recordings?external_id=call-1")
    assert [item["id"] for item in found["items"]] == [first["id"]]


async def test_past_the_limit_an_upload_is_refused_however_it_is_sent(make_api):
    api = await make_api(max_upload_bytes=10_000)

    async def chunked():
        yield wav(2)

    for data in (wav(2), chunked(), form(("file", wav(2), "a.wav"))):
        assert (await api.user().post("/v1/recordings", data=data)).is_problem(413, "too_large")
    assert api.stored_files() == []


@pytest.mark.parametrize("as_form", [False, True])
async def test_a_cut_upload_leaves_no_file(api, alice, as_form):
    part = '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    _, writer = await asyncio.open_connection("127.0.0.1", api.service.port)
    writer.write(
        f"POST /v1/recordings HTTP/1.1\r\nHost: api\r\nAuthorization: Bearer {alice.token}\r\n"
        f"Content-Type: {'multipart/form-data; boundary=b' if as_form else 'audio/wav'}\r\n"
        f"Content-Length: 99999999\r\n\r\n{part if as_form else ''}".encode()
        + wav(200)
    )

    async def begun():
        return any(path.stat().st_size for path in api.stored_files())

    async def gone():
        return not api.stored_files() and not await api.value("SELECT count(*) FROM cleanups")

    await until(begun)
    writer.close()
    await until(gone)
    assert (await alice.get("/v1/recordings"))["items"] == []


async def test_what_a_killed_process_was_writing_is_removed_later(api, alice):
    await alice.recording()
    partials = api.settings.data_dir / "audio" / "partial"
    (partials / "fresh").touch()
    (partials / "abandoned").touch()
    os.utime(partials / "abandoned", (0, 0))

    await tidy(api.service.app[BACKEND])

    assert [path.name for path in partials.iterdir()] == ["fresh"]


async def test_a_folder_that_cannot_be_written_is_a_503(make_api, tmp_path):
    (tmp_path / "file").touch()
    api = await make_api(storage_url=str(tmp_path / "file" / "audio"))

    assert (await api.user().post("/v1/recordings", data=wav())).is_problem(503, "unavailable")


async def test_a_signed_url_serves_ranges_with_no_token_on_any_replica(api, make_api, alice):
    recording = await alice.recording()
    url = (await alice.get(f"/v1/recordings/{recording['id']}"))["audio_url"]
    other = await make_api()

    part = await other.holding(None).get(url.removeprefix(api.url), headers={"Range": "bytes=8-11"})

    assert (part.status, part.body) == (206, b"WAVE")
    assert part.headers["Content-Type"] == recording["content_type"]


async def test_a_changed_or_expired_audio_url_is_refused(api, alice):
    own, other = (await alice.recording())["id"], (await alice.recording())["id"]
    url = (await alice.get(f"/v1/recordings/{own}"))["audio_url"]
    storage = api.service.app[BACKEND].storage
    expired = await storage.client_url(f"recordings/{own}", timedelta(0), api.url, "audio/wav")

    for bad in (
        expired,
        url.replace(own, other),
        url.replace("expires=", "expires=9"),
        url.replace("type=audio", "type=text"),
        url.partition("?")[0],
        url + "é",
    ):
        assert (await api.holding(None).get(bad)).is_problem(403, "forbidden")
