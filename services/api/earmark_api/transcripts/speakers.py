"""Naming a transcript's speakers.

The names are written into the stored transcript, so whatever is made from it has them, and they
are erased with it. A column repeats them for those who do not need the words.
"""

from uuid import UUID

from earmark_api.http.call import Call
from earmark_api.http.routing import Routes
from earmark_api.problems import Problem
from earmark_api.transcriptions.routes import find_transcription
from earmark_api.transcripts import renditions
from earmark_api.transcripts.routes import completed, reading, render
from earmark_contracts.api.speakers import SpeakerNames
from earmark_core.postgres.queries import Queries

sql = Queries(__file__)
routes = Routes("Transcripts")
_PATH = "/v1/transcriptions/{id}/speakers"


@routes.get(_PATH, errors=[409])
async def get_speaker_names(call: Call, id: UUID) -> SpeakerNames:
    """Read the names of a transcript's speakers"""
    row = completed(await find_transcription(call, sql.names, id))
    return SpeakerNames(row["speaker_names"] or {})


@routes.add("PUT", _PATH, errors=[409])
async def name_speakers(call: Call, id: UUID, body: SpeakerNames) -> SpeakerNames:
    """Name a transcript's speakers

    The names show in every form of the transcript, and in its analysis. They replace all earlier
    ones, so `{}` removes them.
    """
    await call.find("transcription", sql.names, id, to_change=True)
    async with reading(call, id) as stored:
        speakers, named = await render(call, renditions.with_names, stored, body.root)
        if unknown := [speaker for speaker in body.root if speaker not in speakers]:
            known = ", ".join(speakers[:20]) or "none, as it was made without diarization"
            detail = f"The transcript has no such speaker. It has {known}."
            raise Problem.in_field(unknown[0], detail, "unknown_speaker")
        if not await call.fetch(sql.store, id, named, body.root or None):
            raise Problem.not_found("transcription")
    return body
