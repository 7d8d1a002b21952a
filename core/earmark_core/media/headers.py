"""How long a file says that it is, where its word is more than a guess."""

import re

import av

from earmark_core.media.beginnings import after_id3
from earmark_core.media.opening import Media

WITHOUT_TIMESTAMPS = frozenset({"aac", "ac3", "amr", "eac3", "mp3"})
"""Bare frames in a row. FFmpeg guesses their length from the bit rate of the first few."""
WITH_ANY_CLOCK = frozenset({"mpeg", "mpegts"})
"""Broadcast streams, whose clocks may be reset at any time."""

_FRAME_COUNT = re.compile(rb"Xing|Info|VBRI")
_DURATION_TAG = re.compile(r"(\d{1,6}):(\d\d):(\d\d(?:\.\d+)?)")
_OGG_PAGE = re.compile(rb"OggS\0[\0-\x07].{8}(.{4})", re.DOTALL)
_LONGEST_OGG_PAGE = 2**16


def stated_seconds(media: Media) -> float | None:
    """What FFmpeg makes of the header, be it a guess."""
    stated = media.container.duration
    return stated / av.time_base if stated and stated > 0 else None


def declared_seconds(media: Media) -> float | None:
    """The length that the file's writer gave it."""
    name, reader = media.format.name, media.reader
    if name == "mp3":
        is_counted = _FRAME_COUNT.search(reader.read_at(after_id3(reader), 64))
        return stated_seconds(media) if is_counted else None
    if name == "ogg":
        # The length is the last page's time, which in a chain is that of the last link only.
        first = _OGG_PAGE.findall(reader.read_at(0, 2**12))
        tail = reader.read_at(max(0, reader.size - _LONGEST_OGG_PAGE), _LONGEST_OGG_PAGE)
        return stated_seconds(media) if set(_OGG_PAGE.findall(tail)[-1:]) & set(first) else None
    return None if name in WITHOUT_TIMESTAMPS | WITH_ANY_CLOCK else stated_seconds(media)


def ends_within_a_page(media: Media) -> bool:
    """Whether an Ogg file was cut short. It declares no length that would tell."""
    reader = media.reader
    tail = reader.read_at(max(0, reader.size - _LONGEST_OGG_PAGE), _LONGEST_OGG_PAGE)
    page = tail[tail.rfind(b"OggS\0") :]
    return len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])


def declared_track_seconds(media: Media) -> float | None:
    """How long the track `audio` should last, from the file's start."""
    stream, declared = media.audio, declared_seconds(media)
    origin = (media.container.start_time or 0) / av.time_base
    if declared is None:
        return None
    if media.format.name in ("mkv", "webm"):
        # Matroska counts from 0, wherever the first packet lies.
        if tag := _DURATION_TAG.fullmatch(stream.metadata.get("DURATION", "")):
            return min(declared, int(tag[1]) * 3600 + int(tag[2]) * 60 + float(tag[3])) - origin
    elif media.format.name in ("mp4", "avi", "mxf") and stream.duration and stream.time_base:
        return min(declared, float(stream.duration * stream.time_base)) - max(0, origin)
    is_alone = len(media.container.streams.audio) == 1 and not media.has_video
    return declared - max(0, origin) if is_alone else None
