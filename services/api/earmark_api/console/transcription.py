"""One transcription: its page, and the audio, transcript and downloads that the page asks for."""

import json
from pathlib import PurePosixPath
from urllib.parse import quote
from uuid import UUID

from aiohttp import web
from yarl import URL

from earmark_api.admin import dead_letters
from earmark_api.console import timeline
from earmark_api.console.diagnosis import diagnose
from earmark_api.console.formats import utc
from earmark_api.console.reading import transcript_html
from earmark_api.console.routing import Pages
from earmark_api.console.safety import page_headers
from earmark_api.console.visit import Visit
from earmark_api.problems import Problem
from earmark_api.recordings.routes import with_audio_url
from earmark_api.subscriptions import deliveries
from earmark_api.subscriptions.access import access_for
from earmark_api.transcriptions.routes import find_transcription, get_history
from earmark_api.transcripts import routes as transcripts
from earmark_contracts.analysis import Analysis
from earmark_contracts.api.admin_dead_letters import DeadLetter, DeadLettersQuery
from earmark_contracts.api.pages import PageQuery
from earmark_contracts.api.transcripts import TranscriptQuery
from earmark_core.health.waits import read_waits
from earmark_core.postgres.database import Row
from earmark_core.postgres.queries import Queries
from earmark_core.storage.folder import Folder
from earmark_core.storage.signing import AUDIO_PATH

sql = Queries(__file__)
pages = Pages()


@pages.get("/transcriptions/{id}")
async def show_transcription(visit: Visit, id: UUID) -> web.Response:
    job = await find_transcription(visit, sql.one, id)
    if job["deleted_at"]:
        detail = f"Its recording was deleted on {utc(job['deleted_at'])}, with any transcript."
        raise Problem(410, "gone", detail)
    attempt = next(iter(await visit.visible(sql.last_attempt, id)), None)
    scene, letters = await _operators_facts(visit, job, attempt)
    async with access_for(visit.backend, visit.caller) as access:
        sent = (await deliveries.of_transcription(access, id, PageQuery(limit=100))).items
    moments = [
        *timeline.from_history((await get_history(visit, id)).items),
        *timeline.from_receipts(await visit.visible(sql.receipts, id)),
        *timeline.from_deliveries(sent),
    ]
    response = visit.page(
        "transcription.html",
        job=job,
        attempt=attempt,
        diagnosis=diagnose(job, attempt, scene),
        wait=(await read_waits(visit.backend.system, [id])).get(id),
        rejected=scene and scene["rejected"],
        letters=letters,
        deliveries=sent,
        timeline=sorted(moments, key=lambda moment: moment.at),
        analysis=job["analysis"] and Analysis.model_validate_json(job["analysis"]),
        metadata=job["metadata"] and json.dumps(job["metadata"], ensure_ascii=False),
    )
    audio = await _audio_url(visit, id)
    response.headers.update(page_headers(str(audio.origin()) if audio and audio.absolute else ""))
    return response


@pages.get("/transcriptions/{id}/transcript")
async def show_transcript(visit: Visit, id: UUID) -> web.Response:
    """A part that the page loads afterwards, so that a long one keeps nothing else waiting."""
    duration = (await find_transcription(visit, sql.recording, id))["duration_seconds"]
    async with transcripts.reading(visit, id) as stored:
        body = await transcripts.render(visit, transcript_html, stored, duration)
    headers = {"Content-Encoding": "gzip"}
    return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)


@pages.get("/transcriptions/{id}/audio")
async def play_audio(visit: Visit, id: UUID) -> web.Response:
    if (audio := await _audio_url(visit, id)) is None:
        raise Problem(410, "audio_deleted", "The recording's audio has been deleted.")
    return web.Response(status=307, headers={"Location": str(audio)})


@pages.get("/transcriptions/{id}/download")
async def download_transcript(visit: Visit, id: UUID) -> web.Response:
    wanted = visit.query(TranscriptQuery)
    recording = await find_transcription(visit, sql.recording, id)
    response = await transcripts.get_transcript(visit, id, wanted)
    stem = PurePosixPath(recording["filename"] or "transcript").stem
    name = f"{stem}.{'txt' if wanted.format == 'text' else wanted.format}"
    response.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return response


async def _operators_facts(
    visit: Visit, job: Row, attempt: Row | None
) -> tuple[Row | None, list[DeadLetter]]:
    """What goes on around the job, and its pending dead letters."""
    if not visit.caller.is_operator:
        return None, []
    database = visit.backend.system
    # A result is still of use to one that failed for the want of it.
    awaits_result = attempt and job["status"] in ("processing", "failed") and not job["newer_id"]
    sent_at = attempt["submitted_at"] if attempt and awaits_result else None
    (scene,) = await database.fetch(sql.scene, job["pool"], job["org_id"], job["user_id"], sent_at)
    letters = await dead_letters.page(database, DeadLettersQuery(transcription_id=job["id"]))
    return scene, letters.items


async def _audio_url(visit: Visit, id: UUID) -> URL | None:
    recording = await with_audio_url(visit, await find_transcription(visit, sql.recording, id))
    if (url := recording.audio_url) is None:
        return None
    if isinstance(visit.backend.storage, Folder):
        # The browser may know the API by another name than the public one, as through a tunnel.
        url = url[url.rindex(f"{AUDIO_PATH}/") :]
    return URL(url, encoded=True)
