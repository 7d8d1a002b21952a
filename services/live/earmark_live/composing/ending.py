"""The transaction that ends a session, and makes its recording and its transcription."""

from earmark_contracts.events import RecordingState
from earmark_contracts.live import LiveStatus
from earmark_contracts.status import Cause
from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.postgres.database import Row, Session
from earmark_core.postgres.queries import Queries
from earmark_core.records import live_sessions
from earmark_core.records.journal import Journal
from earmark_core.records.warnings import add_warnings, bounded
from earmark_live.composing.storing import StoredAudio
from earmark_live.composing.transcribing import transcribe

sql = Queries(__file__)
_EXTERNAL_ID_TAKEN = TranscriptionWarning(
    code="external_id_taken",
    message="Another recording took the session's external_id meanwhile, so this one has none.",
)


async def end(session: Session, live: Row, audio: StoredAudio, redrive_seconds: float) -> None:
    """The caller holds the session's lock."""
    media, id = audio.media, audio.recording_id
    assert not isinstance(media, Cause)
    if not await session.fetch(sql.stop_expecting, id):
        raise TimeoutError("Composing took hours, and its file has been erased.")
    warnings = list(audio.warnings)
    columns = (
        *(id, live["id"], audio.key, audio.size_bytes, audio.sha256),
        *(media.container, media.codec, media.channels, media.sample_rate),
        *(media.duration_seconds, media.has_video, media.content_type),
        *(media.is_plain, media.has_sound),
    )
    if not await session.fetch(sql.insert_recording, *columns, live["external_id"]):
        await session.fetch(sql.insert_recording, *columns, None)
        warnings.append(_EXTERNAL_ID_TAKEN)

    journal, trace = Journal(), live_sessions.trace_of(live)
    owner = {"org_id": live["org_id"], "user_id": live["user_id"]}
    state = RecordingState(recording_id=id, version=1, **owner)
    journal.change_recording("created", state, trace, live["client_session_id"])
    transcription_id = await transcribe(
        session, journal, live, id, media.duration_seconds, redrive_seconds
    )
    await add_warnings(session, transcription_id, warnings)
    await journal.write(session)

    kept = [warning.model_dump() for warning in bounded(warnings)]
    await session.execute(sql.link, live["id"], id, transcription_id, media.duration_seconds, kept)
    ids = {"recording_id": id, "transcription_id": transcription_id}
    await live_sessions.change(session, live, "composed", LiveStatus.ENDED, None, **ids)
