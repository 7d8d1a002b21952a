"""Why media was not read to its end."""

from typing import Literal

from earmark_core.errors import EarmarkError

Cause = Literal[
    "empty_file",
    "not_media",
    "playlist",
    "no_audio",
    "unsupported_codec",
    "damaged_media",
    "audio_too_long",
]

_MESSAGES: dict[Cause, str] = {
    "empty_file": "The file is empty. Send a recording.",
    "not_media": "The file is not audio or video in a known format, such as WAV, MP3 or MP4.",
    "playlist": "The file is a playlist, which only names other files. Send the recording itself.",
    "no_audio": "The file has no audio stream. Send a recording with sound.",
    "unsupported_codec": "The audio's codec cannot be decoded. Convert it to WAV, FLAC or MP3.",
    "damaged_media": "The file is damaged or cut short, and no audio in it can be read.",
    "audio_too_long": "The audio is too long. Split it.",
}


class BadMedia(EarmarkError):
    """The bytes hold no usable audio, and trying again will not help."""

    def __init__(self, code: Cause, message: str | None = None) -> None:
        super().__init__(message or _MESSAGES[code])
        self.code = code


class Stopped(Exception):
    """The caller's `stop` event was set before the work was done."""
