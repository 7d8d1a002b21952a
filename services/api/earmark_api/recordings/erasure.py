"""Deleting a recording, with all that was said in it and about it."""

from contextlib import suppress
from uuid import UUID

from earmark_api.http.call import Call
from earmark_api.problems import Problem
from earmark_contracts.events import RecordingState, ReviewRequested, TranscriptionRef
from earmark_core.postgres.queries import Queries
from earmark_core.records import ending
from earmark_core.records.cleanups import Cleanup, request_cleanups
from earmark_core.records.journal import Journal
from earmark_core.storage import StorageUnavailable

sql = Queries(__file__)


async def erase(call: Call, id: UUID) -> None:
    org_id, user_id = call.owner
    async with call.transaction() as session:
        key = await session.fetchval(sql.erase_recording, id)
        if key is None:
            raise Problem.not_found("recording")
        ids = [row["id"] for row in await session.fetch(sql.lock_transcriptions, id)]
        await ending.cancel(session, ids, call.trace, call.client_session_id)
        erased = await session.fetch(sql.erase_transcriptions, id, ids)
        version = max((row["version"] for row in erased), default=1) + 1
        state = RecordingState(recording_id=id, org_id=org_id, user_id=user_id, version=version)
        journal = Journal()
        journal.change_recording("deleted", state, call.trace, call.client_session_id)
        for transcription_id in ids:
            ref = TranscriptionRef(recording_id=id, transcription_id=transcription_id)
            journal.send(ReviewRequested(data=ref), call.trace)
        await journal.write(session)
        await request_cleanups(session, [Cleanup(id, key)], call.backend.settings.redrive_seconds)
    # The cleanup makes sure of it. This only makes it prompt.
    with suppress(StorageUnavailable):
        await call.backend.storage.delete(key)
