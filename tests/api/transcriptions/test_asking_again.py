"""A second request for a recording: with other options, and with `replace`."""

import asyncio

import pytest

from tests.api.harness import transcript_of


@pytest.fixture
async def first(api, alice):
    transcription = await alice.transcription(language="en")
    await api.complete(transcription, transcript_of("The first words."))
    return transcription


def again(user, earlier, **fields):
    return user.post("/v1/transcriptions", json={"recording_id": earlier["recording_id"]} | fields)


async def test_other_options_get_the_first_transcription_and_a_warning(alice, first):
    other = await again(alice, first, language="de", diarize=True)
    same = await again(alice, first, language="en-US", priority=90)

    assert (other.status, other["id"], other["options"]["language"]) == (200, first["id"], "en")
    (warning,) = other["warnings"]
    assert warning["code"] == "options_differ"
    assert "language, diarize" in warning["message"]
    assert (same["id"], same["warnings"]) == (first["id"], [])


async def test_the_gateways_route_warns_of_other_options_too(alice, first):
    under_way = await alice.transcription(language="en")

    for earlier, status in [(first, "already_transcribed"), (under_way, "in_progress")]:
        body = {"profile_cue_recording_id": earlier["recording_id"]}
        other = await alice.post("/rpc/request_transcription", json=body | {"language": "de"})
        same = await alice.post("/rpc/request_transcription", json=body | {"language": "en"})

        assert [warning["code"] for warning in other["warnings"]] == ["options_differ"]
        assert (other["status"], "warnings" in same.json) == (status, False)


@pytest.mark.parametrize("language", ["de", "en"])
async def test_racing_and_repeated_replaces_make_one(api, make_api, alice, first, language):
    replicas = [alice, (await make_api()).user("alice")] * 5
    wanted = {"replace": True, "language": language}

    answers = await asyncio.gather(*(again(each, first, **wanted) for each in replicas))

    assert sorted(answer.status for answer in answers) == [200] * 9 + [201]
    (id,) = {answer["id"] for answer in answers}
    await api.complete({"id": id}, transcript_of("The second words."))
    assert (await again(alice, first, **wanted))["id"] == id
    assert (await again(alice, first))["id"] == id
    assert await api.value("SELECT count(*) FROM transcriptions") == 2


async def test_the_earlier_transcript_stays_readable_and_the_new_one_is_current(api, alice, first):
    second = (await again(alice, first, replace=True, language="de")).json
    await api.complete(second, transcript_of("The second words."))

    earlier = await alice.get(f"/v1/transcriptions/{first['id']}/transcript")
    hits = await alice.get("/v1/search?q=words")
    by_recording = await alice.get(
        f"/rpc/get_recording_transcript?profile_cue_recording_id={first['recording_id']}"
    )

    assert earlier["text"] == "The first words."
    assert [hit["transcription_id"] for hit in hits["items"]] == [second["id"]]
    assert by_recording["transcript"]["text"] == "The second words."
    assert (await again(alice, first, replace=True, language="fr")).status == 201


async def test_a_replacement_that_fails_leaves_the_earlier_one_current(api, alice, first):
    await api.fail((await again(alice, first, replace=True)).json)

    assert (await again(alice, first))["id"] == first["id"]
    assert (await again(alice, first, replace=True)).status == 201


async def test_replace_on_a_new_recording_is_an_ordinary_first_request(api, alice):
    first = await alice.transcription(replace=True)
    assert (await again(alice, first))["id"] == first["id"]
    await api.complete(first, transcript_of("Once."))

    assert (await again(alice, first, replace=True))["id"] == first["id"]


async def test_work_under_way_is_not_replaced(alice):
    first = await alice.transcription()

    assert (await again(alice, first, replace=True))["id"] == first["id"]
    refusal = await again(alice, first, replace=True, language="de")
    assert refusal.is_problem(409, "under_way")
    assert refusal["transcription_id"] == first["id"]


async def test_replace_needs_the_audio(alice, first):
    await alice.delete(f"/v1/recordings/{first['recording_id']}/audio")

    assert (await again(alice, first, replace=True)).is_problem(409, "audio_deleted")
    assert (await again(alice, first))["id"] == first["id"]
