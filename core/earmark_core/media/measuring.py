"""How much audio a recording would give, found without decoding it."""

import io
import re
from contextlib import closing

import av

from earmark_core.media.clock import Clock
from earmark_core.media.errors import BadMedia
from earmark_core.media.findings import Findings
from earmark_core.media.headers import WITH_ANY_CLOCK, declared_seconds, stated_seconds
from earmark_core.media.opening import Media, each_part, open_media
from earmark_core.media.reading import Reader

# A Matroska cluster's id, its size, and the id of its timestamp or of a checksum before that.
_CLUSTER = re.compile(rb"\x1f\x43\xb6\x75.{1,8}?[\xe7\xbf]", re.DOTALL)
_HEADER_BYTES = 2**16
_TAIL_BYTES = (2**17, 2**20, 2**24)
_ADTS_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
# Encoders pad, and a header knows by how much.
_PADDING_SECONDS = 0.25


def measure(file: Reader, max_seconds: float, *, trust_headers: bool) -> float:
    findings = Findings(max_seconds)
    with closing(each_part(file, findings, search=not trust_headers)) as parts:
        for media in parts:
            seconds = quick_seconds(media) if trust_headers else None
            findings.seconds += seconds or reconciled(media, _by_packets(media, findings))
            findings.reach(0)
    return findings.seconds


def quick_seconds(media: Media) -> float | None:
    """The length, where it can be had from the file's two ends."""
    if media.format.name in WITH_ANY_CLOCK and media.has_video:
        return stated_seconds(media)
    if declared := declared_seconds(media):
        return declared
    return _by_last_cluster(media) if media.format.name in ("webm", "mkv") else None


def reconciled(media: Media, measured: float) -> float:
    """The header's length where the audio bears it out. A video may go on after its sound."""
    declared = declared_seconds(media) or 0
    agrees = abs(declared - measured) < _PADDING_SECONDS or (
        media.has_video and declared > measured
    )
    return declared if declared and agrees else measured


def _by_packets(media: Media, findings: Findings) -> float:
    tracks = [track for track in media.container.streams.audio if track.codec_context]
    clocks = {track.index: (Clock(media), float(track.time_base or 0)) for track in tracks}
    is_adts = media.format.name == "aac"
    for packet in media.packets(*tracks):
        if packet.size:
            clock, tick = clocks[packet.stream_index]
            pts = packet.pts
            seconds = (is_adts and _adts_seconds(bytes(packet))) or (packet.duration or 0) * tick
            clock.place(None if pts is None else pts * tick, seconds)
            findings.reach(clock.position)
    return max(clock.position for clock, _ in clocks.values())


def _adts_seconds(frame: bytes) -> float:
    """FFmpeg times every frame by the first one's rate, which a joined file may change."""
    index = frame[2] >> 2 & 15 if len(frame) > 6 else 15
    return 1024 * (1 + (frame[6] & 3)) / _ADTS_RATES[index] if index < len(_ADTS_RATES) else 0


def _by_last_cluster(media: Media) -> float | None:
    """A browser's WebM has no duration and no index, but its header and its tail make a file."""
    reader = media.reader
    header = reader.read_at(0, _HEADER_BYTES)
    if not (first := _CLUSTER.search(header)):
        return None
    for size in _TAIL_BYTES:
        tail = reader.read_at(max(0, reader.size - size), size)
        if cluster := _CLUSTER.search(tail):
            ending = io.BytesIO(header[: first.start()] + tail[cluster.start() :])
            try:
                with open_media(ending) as shortened:
                    end = _end_of_last_packet(shortened)
            except BadMedia:
                return None
            return max(0, end - (media.container.start_time or 0) / av.time_base)
    return None


def _end_of_last_packet(media: Media) -> float:
    ends = (
        float((packet.pts + (packet.duration or 0)) * packet.time_base)
        for packet in media.packets()
        if packet.pts is not None and packet.time_base
    )
    return max(ends, default=0)
