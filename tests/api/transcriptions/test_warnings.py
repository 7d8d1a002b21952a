from uuid import UUID

from earmark_contracts.warnings import MOST_WARNINGS, TranscriptionWarning
from earmark_core.records.warnings import add_warnings


def damage(second):
    return TranscriptionWarning(
        code="audio_damaged", message="Lost.", start_seconds=second, end_seconds=second + 0.5
    )


async def requested(alice):
    recording = await alice.recording()
    return await alice.post("/v1/transcriptions", json={"recording_id": recording["id"]})


async def warn(api, transcription, *warnings):
    async with api.database.transaction() as session:
        await add_warnings(session, UUID(transcription["id"]), warnings)


async def test_a_warning_shows_once_however_often_it_is_added(api, alice):
    transcription = await requested(alice)
    odd = TranscriptionWarning(code="odd", message="a\0b\ud800")

    await warn(api, transcription, damage(3), damage(3))
    await warn(api, transcription, damage(3), odd)

    shown = (await alice.get(transcription.headers["Location"]))["warnings"]
    assert shown == [damage(3).model_dump(), odd.model_dump() | {"message": "a\ufffdb\ufffd"}]


async def test_past_the_limit_every_code_stays_and_the_last_covers_the_rest(api, alice):
    transcription = await requested(alice)

    await warn(api, transcription, *map(damage, range(200)))
    await warn(api, transcription, TranscriptionWarning(code="late", message="Late."))

    *listed, late, last = (await alice.get(transcription.headers["Location"]))["warnings"]
    assert listed == [damage(second).model_dump() for second in range(MOST_WARNINGS - 2)]
    assert (late["code"], last["code"]) == ("late", "more_warnings")
    assert (last["start_seconds"], last["end_seconds"]) == (MOST_WARNINGS - 2, 199.5)


async def test_deleting_the_recording_erases_its_warnings(api, alice):
    transcription = await requested(alice)
    await warn(api, transcription, damage(1))

    await alice.delete(f"/v1/recordings/{transcription['recording_id']}")
    await warn(api, transcription, damage(2))

    assert await api.value("SELECT warnings FROM transcriptions") == []
