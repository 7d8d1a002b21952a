"""A transcript in the forms that clients ask for. Pure functions, heavy on long transcripts."""

from earmark_api.transcripts.exports.cues import DEFAULT_WIDTH, MIN_WIDTH
from earmark_api.transcripts.exports.passages import paragraphs, sentences, to_text
from earmark_api.transcripts.exports.search import find
from earmark_api.transcripts.exports.subtitles import to_srt, to_vtt

__all__ = [
    "DEFAULT_WIDTH",
    "MIN_WIDTH",
    "find",
    "paragraphs",
    "sentences",
    "to_srt",
    "to_text",
    "to_vtt",
]
