"""The containers that are opened, and what to say of a file that is none of them."""

import re
from typing import NamedTuple

from earmark_core.media.errors import Cause


class Format(NamedTuple):
    name: str
    audio_type: str
    video_type: str | None = None


# By FFmpeg's name for the demuxer. Each holds its own samples, and names no other file or URL.
FORMATS = {
    "aac": Format("aac", "audio/aac"),
    "ac3": Format("ac3", "audio/ac3"),
    "aiff": Format("aiff", "audio/aiff"),
    "amr": Format("amr", "audio/amr"),
    "ape": Format("ape", "audio/x-ape"),
    "asf": Format("asf", "audio/x-ms-wma", "video/x-ms-wmv"),
    "au": Format("au", "audio/basic"),
    "avi": Format("avi", "video/x-msvideo"),
    "caf": Format("caf", "audio/x-caf"),
    "dss": Format("dss", "audio/x-dss"),
    "eac3": Format("eac3", "audio/eac3"),
    "flac": Format("flac", "audio/flac"),
    "flv": Format("flv", "video/x-flv"),
    "matroska": Format("mkv", "audio/x-matroska", "video/x-matroska"),
    "mov": Format("mp4", "audio/mp4", "video/mp4"),
    "mp3": Format("mp3", "audio/mpeg"),
    "mpeg": Format("mpeg", "video/mpeg"),
    "mpegts": Format("mpegts", "video/mp2t"),
    "mxf": Format("mxf", "application/mxf"),
    "nistsphere": Format("sphere", "audio/x-nist"),
    "ogg": Format("ogg", "audio/ogg", "video/ogg"),
    "w64": Format("w64", "audio/x-w64"),
    "wav": Format("wav", "audio/wav"),
    "wv": Format("wavpack", "audio/x-wavpack"),
}
_WEBM = Format("webm", "audio/webm", "video/webm")

_PLAYLIST = re.compile(
    rb"\A\W*(extm3u|ffconcat|playlist\]|file\s+['/])|<(mpd|asx|smil|playlist)\b", re.IGNORECASE
)
_MEDIA = re.compile(
    rb"RIFF....(WAVE|AVI )|FORM....AIF|....ftyp(?!hei|avif|mif)|OggS|fLaC|ID3|\x1a\x45\xdf\xa3",
    re.DOTALL,
)


def format_of(demuxer: str, head: bytes) -> Format:
    name = demuxer.partition(",")[0]
    return _WEBM if name == "matroska" and b"webm" in head[:64] else FORMATS[name]


def begins_a_file(head: bytes) -> bool:
    return _MEDIA.match(head) is not None


def why_unreadable(head: bytes) -> Cause:
    """The likeliest cause, from the first bytes of a file that FFmpeg would not open."""
    if begins_a_file(head):
        return "damaged_media"
    return "playlist" if _PLAYLIST.search(head) else "not_media"
