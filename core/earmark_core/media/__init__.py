"""Reading users' audio and video. Every function blocks, so call it in a thread.

A fault of the media raises `BadMedia`. An error in reading the source is raised unchanged, so that
an outage of the store is never taken for a bad or a short recording.
"""

from earmark_core.media.decoding import decode_pcm
from earmark_core.media.errors import BadMedia, Stopped
from earmark_core.media.extraction import extract_audio
from earmark_core.media.probing import MediaInfo, examine, probe
from earmark_core.media.tracks import TrackChoice

__all__ = [
    "BadMedia",
    "MediaInfo",
    "Stopped",
    "TrackChoice",
    "decode_pcm",
    "examine",
    "extract_audio",
    "probe",
]
