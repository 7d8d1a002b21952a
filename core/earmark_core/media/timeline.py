"""One track's frames, each at the time at which a player would play it."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import cast

import av

from earmark_core.media.clock import Clock
from earmark_core.media.findings import Findings
from earmark_core.media.headers import (
    WITHOUT_TIMESTAMPS,
    declared_seconds,
    declared_track_seconds,
    ends_within_a_page,
)
from earmark_core.media.opening import Media

_ROUNDING_SECONDS = 0.015
_SHORTFALL_SECONDS = 0.5
_FLAC_HEADER_BYTES = 128
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS")
# These hold little but audio, so bytes that are left over at the end were audio.
_AUDIO_TO_THE_END = WITHOUT_TIMESTAMPS | {
    "au",
    "caf",
    "flac",
    "flv",
    "mpeg",
    "mpegts",
    "ogg",
    "sphere",
    "w64",
    "wavpack",
}


class Track:
    """Iterating gives frames, and between them the seconds of silence that stand for a gap."""

    def __init__(self, media: Media, findings: Findings, *, allows_long_gaps: bool = True) -> None:
        self._media = media
        self._findings = findings
        self._is_bare = media.format.name in WITHOUT_TIMESTAMPS
        self._clock = Clock(media, allows_long_gaps=allows_long_gaps)
        self._good_bytes = self._bad_bytes = self._read_to = 0
        self._bad_packets = self._first_rate = 0
        self._page = (-1, 0.0)
        self.heard_seconds = 0.0

    @property
    def seconds(self) -> float:
        return self._clock.position

    @property
    def is_unreadable(self) -> bool:
        return bool(self._bad_packets) and not self.heard_seconds

    def __iter__(self) -> Iterator[av.AudioFrame | float]:
        for frame, time in self._timed_frames():
            if gap := self._place(frame, time):
                yield gap
            yield frame
        self._media.reader.check()
        self._findings.is_plain &= not self._clock.was_reset
        if self._ends_early():
            self._findings.lose("audio_unreadable_after", self.seconds, self.seconds)

    def _timed_frames(self) -> Iterator[tuple[av.AudioFrame, float | None]]:
        frames, clock = self._frames(), self._clock
        frame = next(frames, None)
        while frame:
            # Only a leap waits for the next frame, which in a live stream may be long in coming.
            if clock.leaps_to(frame.time):
                following = next(frames, None)
                is_stray = following and clock.is_stray(frame.time, following.time)
                yield frame, None if is_stray else frame.time
                frame = following
            else:
                yield frame, frame.time
                frame = next(frames, None)

    def _frames(self) -> Iterator[av.AudioFrame]:
        for packet in self._media.packets():
            yield from self._decode(packet)
            if packet.pos != self._page[0]:
                self._page = (packet.pos or 0, self.seconds)

    def _decode(self, packet: "av.Packet[av.AudioStream]") -> list[av.AudioFrame]:
        if packet.is_discard and self.heard_seconds and self._is_fragmented:
            packet = _undiscarded(packet)
        try:
            frames = [frame for frame in packet.decode() if frame.samples and frame.sample_rate]
        except av.FFmpegError:
            self._bad_packets += 1
            self._bad_bytes += packet.size
            return []
        if packet.size and frames:
            start = self._start_of(packet)
            if self._is_bare and self._read_to and start > self._read_to:
                # FFmpeg passes over what is no frame without a word.
                self._bad_bytes = 0 if self._is_tag(self._read_to) else start - self._read_to
            size = packet.size - (self._zeros_before(packet) if self._is_bare else 0)
            self._bad_bytes += packet.size - size
            self._good_bytes += size
            self._read_to = max(self._read_to, start) + packet.size
            if self._media.format.name == "flac":
                # FFmpeg takes whatever follows the last frame for a part of it.
                most = sum(each.samples * each.layout.nb_channels * 4 for each in frames)
                excess = max(0, size - most - _FLAC_HEADER_BYTES)
                self._read_to -= excess
                self._good_bytes -= excess
        return frames

    @cached_property
    def _is_fragmented(self) -> bool:
        return self._media.format.name == "mp4" and b"mvex" in self._media.reader.read_at(0, 2**14)

    def _start_of(self, packet: "av.Packet[av.AudioStream]") -> int:
        if self._media.format.name != "aac":
            return packet.pos or 0
        # FFmpeg's position for such a packet leaves out the bytes that were passed over.
        reader, head = self._media.reader, bytes(packet)[:32]
        if reader.read_at(self._read_to, len(head)) == head:
            return self._read_to
        return next(reader.find(re.compile(re.escape(head)), self._read_to), self._read_to)

    @staticmethod
    def _zeros_before(packet: "av.Packet[av.AudioStream]") -> int:
        return packet.size - len(bytes(packet).lstrip(b"\0"))

    def _place(self, frame: av.AudioFrame, time: float | None) -> float:
        clock, findings = self._clock, self._findings
        before, seconds = clock.position, frame.samples / frame.sample_rate
        gap = clock.place(time, seconds)
        if self._bad_bytes and self.heard_seconds:
            lost = self._seconds_of(self._bad_bytes)
            if self._is_bare:
                # With no timestamps to go by, the bytes tell how long the damage lasted.
                gap, clock.position = lost, clock.position + lost
            findings.lose("audio_damaged", before, before + max(gap, seconds), gap or lost)
        elif self._bad_packets > 1 and gap:
            findings.lose("audio_damaged", 0, gap, gap)
        elif clock.has_jumped:
            findings.lose("clock_jumped", before, before)
        elif gap and self.heard_seconds and clock.step > _ROUNDING_SECONDS:
            # An Ogg page is timed from the one before, so a lost page shows one page late.
            start = self._page_start if self._media.format.name == "ogg" else before
            findings.lose("audio_missing", start, before + gap, gap)
        self._first_rate = self._first_rate or frame.sample_rate
        findings.is_plain &= not gap and frame.sample_rate == self._first_rate
        findings.reach(clock.position)
        self._bad_bytes = self._bad_packets = 0
        self.heard_seconds += seconds
        return gap

    @property
    def _page_start(self) -> float:
        return max(0.0, self._page[1] - 0.1)

    def _ends_early(self) -> bool:
        media, reader = self._media, self._media.reader
        if reader.part.is_cut_short or (media.format.name == "ogg" and ends_within_a_page(media)):
            return True
        if self.seconds < (declared_track_seconds(media) or 0) - _SHORTFALL_SECONDS:
            return True
        unread = self._bad_bytes
        is_streamed = media.format.name in ("mkv", "webm") and not declared_seconds(media)
        is_all_audio = is_streamed or media.format.name in _AUDIO_TO_THE_END
        if is_all_audio and len(media.container.streams) == 1:
            overhead = 2**13 + reader.size // 100 * (media.format.name == "caf")
            unread = max(unread, reader.size - self._read_to - overhead)
        is_tag = unread < reader.size // 3 and self._is_tag(self._read_to)
        return self._seconds_of(unread) > _SHORTFALL_SECONDS and not is_tag

    def _is_tag(self, offset: int) -> bool:
        return self._media.reader.read_at(offset, 8).startswith(_TAGS)

    def _seconds_of(self, size: int) -> float:
        return size * self.heard_seconds / max(1, self._good_bytes)


def _undiscarded(packet: "av.Packet[av.AudioStream]") -> "av.Packet[av.AudioStream]":
    """Where fragments' times start again, FFmpeg takes the first for an overlap and drops it."""
    copy = cast("av.Packet[av.AudioStream]", av.Packet(bytes(packet)))
    copy.stream, copy.pts, copy.time_base = packet.stream, packet.pts, packet.time_base
    return copy
