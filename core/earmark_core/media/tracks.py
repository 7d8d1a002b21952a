"""Which of a file's audio tracks are transcribed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import av
from av.stream import Disposition

from earmark_core.media.errors import BadMedia
from earmark_core.media.findings import Findings
from earmark_core.speech.languages import language_of

MOST_MIXED = 32
_TAG = re.compile(r"[\w-]{2,20}", re.ASCII)


@dataclass(frozen=True)
class TrackChoice:
    """What a request says of tracks."""

    audio_track: int | Literal["all"] | None = None
    language: str | None = None


def choose_tracks(
    tracks: Sequence[av.AudioStream], choice: TrackChoice, findings: Findings
) -> list[int]:
    """Their indexes among the audio tracks. Each of the others gets a warning."""
    readable = [index for index, track in enumerate(tracks) if track.codec_context]
    if isinstance(choice.audio_track, int):
        chosen, why = [choice.audio_track], f"track {choice.audio_track} was asked for"
        if message := why_missing(choice.audio_track, len(tracks)):
            raise BadMedia("no_audio", message)
        if choice.audio_track not in readable:
            raise BadMedia("unsupported_codec")
    elif choice.audio_track is None and _differ_in_language([tracks[i] for i in readable]):
        chosen = [max(readable, key=lambda index: _fitness(tracks[index], choice.language))]
        why = (
            f"the tracks differ in language, and {_name(tracks, chosen[0])} was taken. "
            "Set audio_track to another index, or to all"
        )
    else:
        chosen, why = readable[:MOST_MIXED], f"only {MOST_MIXED} tracks are mixed"
    for index in range(len(tracks)):
        if index not in chosen:
            reason = why if index in readable else "its codec cannot be decoded"
            findings.leave_out_track(f"Audio {_name(tracks, index)} was left out: {reason}.")
    findings.is_plain &= len(tracks) == 1
    return chosen


def why_missing(index: int, count: int) -> str | None:
    have = "only track 0" if count == 1 else f"tracks 0 to {count - 1}"
    return f"There is no audio track {index}. The recording has {have}." if index >= count else None


def _differ_in_language(tracks: Sequence[av.AudioStream]) -> bool:
    return len(tracks) > 1 and len({language_of(_tag(track)) for track in tracks} - {None}) > 1


def _fitness(track: av.AudioStream, language: str | None) -> tuple[bool, bool]:
    wanted = language_of(language)
    is_asked_for = wanted is not None and language_of(_tag(track)) == wanted
    return is_asked_for, bool(track.disposition & Disposition.default)


def _tag(track: av.AudioStream) -> str | None:
    tag = track.metadata.get("language") or track.metadata.get("LANGUAGE") or ""
    return tag if _TAG.fullmatch(tag) and tag != "und" else None


def _name(tracks: Sequence[av.AudioStream], index: int) -> str:
    tag = _tag(tracks[index])
    return f"track {index} ({tag})" if tag else f"track {index}"
