"""Adding to a transcription's warnings, which several services do."""

from collections.abc import Iterable
from uuid import UUID

from earmark_contracts.warnings import MOST_WARNINGS, TranscriptionWarning
from earmark_core.postgres.database import Session
from earmark_core.postgres.queries import Queries
from earmark_core.postgres.text import storable

sql = Queries(__file__)
_OVERFLOW = "more_warnings"
_NO_SPEECH = TranscriptionWarning(
    code="no_speech_found",
    message="The transcript is empty, although the audio is not silent. If it holds speech, try "
    "again with its language set, or with another provider.",
    start_seconds=0,
)


async def add_warnings(
    session: Session, transcription_id: UUID, warnings: Iterable[TranscriptionWarning]
) -> None:
    """Needs a transaction. One that is there already is not added again, so a retry is safe."""
    new = [each.model_copy(update={"message": storable(each.message)}) for each in warnings]
    if new and (row := await session.fetchrow(sql.lock, transcription_id)):
        present = [TranscriptionWarning.model_validate(each) for each in row["warnings"]]
        merged = [each.model_dump() for each in bounded([*present, *new])]
        await session.execute(sql.update, transcription_id, merged)


async def warn_of_no_speech(session: Session, transcription_ids: Iterable[UUID]) -> None:
    """For transcripts without a word. Silence needs no warning."""
    if ids := list(transcription_ids):
        for row in await session.fetch(sql.with_sound, ids):
            await add_warnings(session, row["id"], [_NO_SPEECH])


def shifted(warning: TranscriptionWarning, seconds: float) -> TranscriptionWarning:
    times = {"start_seconds": warning.start_seconds, "end_seconds": warning.end_seconds}
    later = {name: round(time + seconds, 3) for name, time in times.items() if time is not None}
    return warning.model_copy(update=later)


def bounded(warnings: Iterable[TranscriptionWarning]) -> list[TranscriptionWarning]:
    """Without repeats. Past the limit, the last one covers the places of all that do not fit."""
    distinct = list(dict.fromkeys(warnings))
    if len(distinct) <= MOST_WARNINGS:
        return distinct
    # The first of each code has a place before the second of any.
    firsts = {each.code: each for each in reversed(distinct)}
    ranked = sorted(distinct, key=lambda w: (w.code == _OVERFLOW, w is not firsts[w.code]))
    kept, rest = set(ranked[: MOST_WARNINGS - 1]), ranked[MOST_WARNINGS - 1 :]
    placed = [each for each in rest if each.start_seconds is not None]
    ends = [each.end_seconds for each in placed]
    summary = TranscriptionWarning(
        code=_OVERFLOW,
        message=f"There are more warnings than the {MOST_WARNINGS - 1} that are listed.",
        start_seconds=min((each.start_seconds or 0 for each in placed), default=None),
        end_seconds=None if None in ends else max(filter(None, ends), default=None),
    )
    return [*(each for each in distinct if each in kept), summary]
