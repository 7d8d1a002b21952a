"""Deleting a recording, with all that was said in it and about it."""

from contextlib import suppress
from uuid import UUID

from earmark_api.http.call import Call
from earmark_api.problems import Problem
from earmark_contracts.events import RecordingState, ReviewRequested, TranscriptionRef
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.records import ending, live_sessions
from earmark_core.records.cleanups import Cleanup, request_cleanups
from earmark_core.records.journal import Journal
from earmark_core.runtime.tracing import Trace
from earmark_core.storage import Storage, StorageUnavailable

sql = Queries(__file__)


async def erase(call: Call, id: UUID) -> None:
    redrive_seconds = call.backend.settings.redrive_seconds
    async with call.transaction() as session:
        key = await erase_in(
            session, id, call.owner, redrive_seconds, call.trace, call.client_session_id
        )
    await delete_promptly(call.backend.storage, key)


async def erase_audio(call: Call, id: UUID) -> None:
    async with call.transaction() as session:
        key = await erase_audio_in(session, id, call.backend.settings.redrive_seconds)
        # Read under the recording's lock, which a request takes too.
        if await session.fetch(sql.unfinished, id):
            detail = "A transcription still needs the audio. Wait for its end, or cancel it."
            raise Problem(409, "audio_in_use", detail)
    await delete_promptly(call.backend.storage, key)


async def erase_in(
    session: Session,
    id: UUID,
    owner: tuple[str, str],
    redrive_seconds: float,
    trace: Trace | None = None,
    client_session_id: str | None = None,
) -> str:
    """Needs a transaction. Returns the audio's key."""
    org_id, user_id = owner
    key = await session.fetchval(sql.erase_recording, id)
    if key is None:
        raise Problem.not_found("recording")
    await live_sessions.discard_with_recording(session, id, redrive_seconds)
    ids = [row["id"] for row in await session.fetch(sql.lock_transcriptions, id)]
    await ending.cancel(session, ids, trace, client_session_id)
    erased = await session.fetch(sql.erase_transcriptions, id, ids)
    version = max((row["version"] for row in erased), default=1) + 1
    state = RecordingState(recording_id=id, org_id=org_id, user_id=user_id, version=version)
    journal = Journal()
    journal.change_recording("deleted", state, trace, client_session_id)
    for transcription_id in ids:
        ref = TranscriptionRef(recording_id=id, transcription_id=transcription_id)
        journal.send(ReviewRequested(data=ref), trace)
    await journal.write(session)
    await request_cleanups(session, [Cleanup(id, key)], redrive_seconds)
    return str(key)


async def erase_audio_in(session: Session, id: UUID, redrive_seconds: float) -> str:
    """Needs a transaction. Returns the audio's key."""
    key = await session.fetchval(sql.erase_audio, id)
    if key is None:
        raise Problem.not_found("recording")
    await request_cleanups(session, [Cleanup(id, key)], redrive_seconds)
    return str(key)


async def delete_promptly(storage: Storage, key: str) -> None:
    """After the commit. The cleanup makes sure of it in any case."""
    with suppress(StorageUnavailable):
        await storage.delete(key)
