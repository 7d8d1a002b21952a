"""Storing, reading and deleting recordings."""

from datetime import timedelta
from uuid import UUID

from earmark_api.http.call import Call
from earmark_api.http.file_body import Upload
from earmark_api.http.reading import validated
from earmark_api.http.routing import Created, Routes
from earmark_api.problems import Problem
from earmark_api.recordings.erasure import erase, erase_audio
from earmark_api.recordings.fetching import take_in_from_url
from earmark_api.recordings.intake import take_in
from earmark_contracts.api.pages import Page
from earmark_contracts.api.recordings import (
    Recording,
    RecordingFromUrl,
    RecordingLabels,
    RecordingsQuery,
)
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.text import storable

sql = Queries(__file__)
routes = Routes("Recordings")
AUDIO_URL_LIFETIME = timedelta(hours=1)


@routes.post("/v1/recordings")
async def create_recording(
    call: Call, query: RecordingLabels, body: Upload | RecordingFromUrl
) -> Created[Recording]:
    """Store a recording

    Send audio or video as the raw body, as the `file` of a form, or as a `url` to fetch. Its
    format is found from its content. One with no audio is refused with the cause.
    """
    if isinstance(body, Upload):
        # A mistake before the file need not wait for gigabytes.
        _form_labels(query, body)
        row = await take_in(call, body.chunks, lambda: _form_labels(query, body))
    else:
        labels = query.model_copy(update=body.model_dump(exclude_none=True))
        row = await take_in_from_url(call, "url", body.url, labels)
    return Created(Recording(**row), f"/v1/recordings/{row['id']}")


@routes.get("/v1/recordings")
async def list_recordings(call: Call, query: RecordingsQuery) -> Page[Recording]:
    """List your recordings, newest first"""
    org_id, user_id = call.caller.org_id, call.caller.user_in(query.scope)
    page = query.before, query.limit
    if query.external_id and user_id is None:
        rows = await call.fetch(
            sql.org_by_external_id, org_id, *page, query.external_id, query.sha256
        )
    elif query.external_id:
        rows = await call.fetch(sql.by_external_id, org_id, user_id, query.external_id)
        rows = [row for row in rows if query.sha256 in (None, row["sha256"])]
    elif query.sha256:
        rows = await call.fetch(sql.by_sha256, org_id, user_id, *page, query.sha256)
    elif user_id is None:
        rows = await call.fetch(sql.org_page, org_id, *page)
    else:
        rows = await call.fetch(sql.page, org_id, user_id, *page)
    return Page[Recording].of([await with_audio_url(call, row) for row in rows], query)


@routes.get("/v1/recordings/{id}")
async def get_recording(call: Call, id: UUID) -> Recording:
    """Read a recording"""
    return await with_audio_url(call, await call.find("recording", sql.one, id))


@routes.delete("/v1/recordings/{id}")
async def delete_recording(call: Call, id: UUID) -> None:
    """Delete a recording

    Cancels what is under way, and erases the audio, the transcripts, the provider's webhooks and
    the provider's own copy.
    """
    await call.find("recording", sql.one, id, to_change=True)
    await erase(call, id)


@routes.delete("/v1/recordings/{id}/audio", errors=[409])
async def delete_audio(call: Call, id: UUID) -> None:
    """Delete a recording's audio, and keep its transcript

    The answer is 409 while a transcription is under way. No new one can be made afterwards.
    """
    await call.find("recording", sql.one, id, to_change=True)
    await erase_audio(call, id)


async def with_audio_url(call: Call, row: Row) -> Recording:
    if row["audio_deleted_at"]:
        return Recording(**row)
    api_url = f"{call.request.scheme}://{storable(call.request.host)}"
    url = await call.backend.storage.client_url(
        row["storage_key"], AUDIO_URL_LIFETIME, api_url, row["content_type"]
    )
    return Recording(**row, audio_url=url)


def _form_labels(query: RecordingLabels, upload: Upload) -> RecordingLabels:
    if "user_id" in upload.fields:
        raise Problem.in_field("user_id", "Put it before the file, or in the query.")
    given = query.model_dump(exclude_none=True) | upload.fields
    return validated(RecordingLabels, {"filename": upload.filename} | given)
