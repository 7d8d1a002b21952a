"""What anyone can do to their own work, and an operator to anyone's."""

from uuid import UUID

from aiohttp import web

from earmark_api.auth.callers import Caller
from earmark_api.console.routing import Pages
from earmark_api.console.safety import HOME
from earmark_api.console.visit import Visit
from earmark_api.http.call import Call
from earmark_api.http.file_body import Upload
from earmark_api.http.reading import validated
from earmark_api.recordings import routes as recordings
from earmark_api.transcriptions.requesting import REQUESTER
from earmark_api.transcriptions.routes import cancel_transcription, place_order, retry_transcription
from earmark_api.transcripts.speakers import name_speakers
from earmark_contracts.api.recordings import RecordingLabels
from earmark_contracts.api.speakers import SpeakerNames
from earmark_contracts.api.transcriptions import TranscriptionOptions
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
pages = Pages()


@pages.post("/uploads")
async def upload_and_transcribe(visit: Visit) -> web.Response:
    """The file is the raw body."""
    requested = visit.query(TranscriptionOptions)
    await visit.request.app[REQUESTER].check(requested.options)
    file = await Upload(visit.request, visit.backend.settings.max_upload_bytes).open()
    created = await recordings.create_recording(visit, visit.query(RecordingLabels), file)
    row, _ = await place_order(visit, created.resource.id, requested)
    visit.audit_details["transcription_id"] = str(row["id"])
    return web.Response(status=201, headers={"Location": f"{HOME}/transcriptions/{row['id']}"})


@pages.post("/transcriptions/{id}/cancel", "cancel_transcription")
async def cancel(visit: Visit, id: UUID) -> web.Response:
    await cancel_transcription(visit, id)
    return visit.done("Cancelled.", f"{HOME}/transcriptions/{id}")


@pages.post("/transcriptions/{id}/retry", "retry_transcription")
async def retry(visit: Visit, id: UUID) -> web.Response:
    await retry_transcription(visit, id)
    return visit.done("It is being submitted again.", f"{HOME}/transcriptions/{id}")


@pages.post("/transcriptions/{id}/speakers")
async def save_speaker_names(visit: Visit, id: UUID) -> web.Response:
    """Only for the owner. A field that is left empty takes its speaker's name away."""
    names = {
        field.removeprefix("name:"): name
        for field, name in visit.form.items()
        if field.startswith("name:") and name.strip()
    }
    await name_speakers(visit, id, validated(SpeakerNames, names))
    return visit.done("The names are saved.", f"{HOME}/transcriptions/{id}")


@pages.post("/recordings/{id}/transcribe", "create_transcription")
async def transcribe(visit: Visit, id: UUID) -> web.Response:
    """For the recording's owner, and as it was last asked for."""
    recording = await visit.find("recording", sql.last_options, id, to_change=True, operators=True)
    kept = {
        name: recording[name] for name in ("priority", "metadata") if recording[name] is not None
    }
    requested = validated(TranscriptionOptions, (recording["options"] or {}) | kept)
    await visit.request.app[REQUESTER].check(requested.options)
    as_owner = Call(visit.request, Caller(recording["org_id"], recording["user_id"]))
    row, is_new = await place_order(as_owner, id, requested)
    visit.audit_details["transcription_id"] = str(row["id"])
    notice = "Requested." if is_new else "The recording already has this transcription."
    return visit.done(notice, f"{HOME}/transcriptions/{row['id']}")
