from datetime import timedelta
from uuid import UUID, uuid4

import pytest

from earmark_api.http.backend import BACKEND
from earmark_api.recordings import retention
from tests.api.console.visitors import Visitor
from tests.api.harness import transcript_of
from tests.api.openai.calls import PATH, form
from tests.support.waiting import until


async def expire_after(api, **passed):
    """One round, as if that much time had passed."""
    for statement in (
        "UPDATE recordings SET created_at = created_at - $1::interval",
        "UPDATE transcriptions SET finished_at = finished_at - $1::interval",
    ):
        await api.database.fetch(statement, timedelta(**passed))
    await retention.expire(api.service.app[BACKEND])


async def transcribed(api):
    transcription = await api.user().transcription()
    await api.complete(transcription, transcript_of("Hello there."))
    recording = f"/v1/recordings/{transcription['recording_id']}"
    return recording, f"/v1/transcriptions/{transcription['id']}/transcript"


async def test_deleting_the_audio_keeps_the_transcript(api, alice):
    recording, transcript = await transcribed(api)

    assert [(await alice.delete(f"{recording}/audio")).status for _ in range(2)] == [204, 204]

    after = await alice.get(recording)
    assert (after["audio_url"], api.stored_files()) == (None, [])
    assert after["audio_deleted_at"]
    assert (await alice.get(transcript))["text"] == "Hello there."
    asked_again = await alice.post("/v1/transcriptions", json={"recording_id": after["id"]})
    assert (asked_again.status, asked_again["status"]) == (200, "completed")


async def test_audio_is_not_deleted_under_a_job_and_no_job_starts_without_it(api, alice):
    transcription = await alice.transcription()
    audio = f"/v1/recordings/{transcription['recording_id']}/audio"

    assert (await alice.delete(audio)).is_problem(409, "audio_in_use")
    assert (await alice.get(audio.removesuffix("/audio")))["audio_url"]

    await api.fail(transcription)
    assert (await alice.delete(audio)).status == 204
    request = {"recording_id": transcription["recording_id"]}
    assert (await alice.post("/v1/transcriptions", json=request)).is_problem(409, "audio_deleted")


async def test_nothing_expires_by_default(api, alice):
    recording, _ = await transcribed(api)

    await expire_after(api, days=9999)

    assert (await alice.get(recording))["audio_url"]


async def test_audio_expires_first_and_everything_later(make_api, monkeypatch):
    monkeypatch.setattr(retention, "_BATCH", 2)
    api = await make_api(audio_retention_days=7, recording_retention_days=30)
    alice, (recording, transcript) = api.user(), await transcribed(api)
    for org in "abcd":
        await api.user(org=org).recording()

    await expire_after(api, days=6)
    assert len(api.stored_files()) == 5

    await expire_after(api, days=2)
    assert ((await alice.get(recording))["audio_url"], api.stored_files()) == (None, [])
    assert (await alice.get(transcript)).status == 200

    await expire_after(api, days=23)
    assert [(await alice.get(path)).status for path in (recording, transcript)] == [404, 404]
    assert await api.value("SELECT count(*) FROM transcripts") == 0
    assert await api.value("SELECT count(sha256) FROM recordings") == 0


@pytest.mark.parametrize("setting", ["audio_retention_days", "recording_retention_days"])
async def test_nothing_expires_while_a_job_needs_it(make_api, setting):
    api = await make_api(**{setting: 1})
    transcription, letter = await api.user().transcription(), uuid4()

    await expire_after(api, days=2)
    assert api.stored_files(), "It is queued."

    await api.fail(transcription)
    await expire_after(api, minutes=30)
    assert api.stored_files(), "It has only just ended."

    await api.database.fetch(
        "WITH failed AS (UPDATE transcriptions SET dead_letter_id = $1 WHERE id = $2)"
        " INSERT INTO dead_letters (id, topic, origin, error_code, error_message, tries)"
        " VALUES ($1, '', '', '', '', 1)",
        *(letter, UUID(transcription["id"])),
    )
    await expire_after(api, days=2)
    assert api.stored_files(), "It can be replayed."

    await api.database.fetch("UPDATE dead_letters SET state = 'discarded'")
    await expire_after(api, seconds=0)
    assert not api.stored_files()


async def test_what_came_through_openais_api_expires_also_at_the_provider(make_stack):
    stack = await make_stack(openai_retention_hours=2 / 3600)
    ordinary = await stack.upload()
    answer = await stack.call("POST", PATH, data=form())
    assert answer.status == 200

    await until(lambda: stack.provider.deleted)

    path = f"/v1/transcriptions/{answer.headers['Earmark-Transcription-Id']}"
    assert (await stack.call("GET", path)).status == 404
    listed = (await stack.json("GET", "/v1/recordings"))["items"]
    assert [each["id"] for each in listed] == [ordinary["id"]]
    assert (await stack.call("POST", PATH, data=form())).status == 200
    assert len(stack.provider.submits) == 2


async def test_the_console_shows_a_transcript_whose_audio_is_gone(stack):
    recording = await stack.upload()
    id = await stack.request(recording)
    await stack.reaches(id, "completed")
    await stack.call("DELETE", f"/v1/recordings/{recording['id']}/audio")
    owner = Visitor(stack)

    assert (await owner.get(f"/transcriptions/{id}")).status == 200
    assert "Hello" in await owner.read(f"/transcriptions/{id}/transcript")
    assert (await owner.get(f"/transcriptions/{id}/audio")).status == 410
