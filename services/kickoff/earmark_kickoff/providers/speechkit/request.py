"""A job as a `RecognizeFileRequest`, streamed, and the jobs that cannot be put as one."""

import json
from base64 import b64encode
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Self

from earmark_contracts.options import Options
from earmark_kickoff.providers.interface import Job, Unprepared
from earmark_kickoff.providers.speechkit import languages
from earmark_kickoff.providers.speechkit.ticket import Voices

LARGEST_AUDIO = 60 * 10**6
"""In a request's body. More is taken only from Yandex's own object storage."""
MOST_VOICES = 2
_OPUS_HEADER = b"OpusHead"
_END = b'"}'


class BeyondLimits(Exception):
    """SpeechKit cannot serve this job. Its arguments are a cause's code and message."""


@dataclass(frozen=True)
class Request:
    job: Job
    voices: Voices
    language: str
    model: str
    audio_size: int

    @classmethod
    async def of(cls, job: Job, model: str) -> Self:
        options = job.options
        if not (language := languages.speechkit_code(options.language)):
            raise BeyondLimits(
                "unsupported_language",
                f"speechkit does not know the language {options.language}. "
                f"It knows {', '.join(languages.KNOWN)}.",
            )
        if (options.num_speakers or 1) > MOST_VOICES:
            raise BeyondLimits(
                "unsupported_options",
                f"speechkit tells {MOST_VOICES} speakers apart, not {options.num_speakers}.",
            )
        if (size := await job.audio.size()) > LARGEST_AUDIO:
            raise BeyondLimits(
                "audio_too_large",
                f"speechkit takes up to {LARGEST_AUDIO / 10**6:g} MB of Ogg Opus, "
                f"and this recording makes {size:,} bytes. Split it.",
            )
        if options.multichannel and (channels := await _channels(job)) > MOST_VOICES:
            raise BeyondLimits(
                "unsupported_options",
                f"speechkit keeps {MOST_VOICES} channels apart, and this recording has {channels}.",
            )
        return cls(job, _voices(options), language, model, size)

    @property
    def size(self) -> int:
        return len(self._start()) + (self.audio_size + 2) // 3 * 4 + len(_END)

    async def chunks(self) -> AsyncIterator[bytes]:
        yield self._start()
        # Base64 can be joined only in whole groups of three bytes.
        rest = b""
        async for chunk in self.job.audio.chunks():
            rest += chunk
            whole = len(rest) // 3 * 3
            yield b64encode(rest[:whole])
            rest = rest[whole:]
        yield b64encode(rest) + _END

    def _start(self) -> bytes:
        """The JSON as far as the quote that opens the audio."""
        labeling = "ENABLED" if self.voices is Voices.SPEAKERS else "DISABLED"
        request = {
            "recognitionModel": {
                "model": self.model,
                "audioFormat": {"containerAudio": {"containerAudioType": "OGG_OPUS"}},
                "textNormalization": {
                    "textNormalization": "TEXT_NORMALIZATION_ENABLED",
                    "literatureText": True,
                },
                "languageRestriction": {
                    "restrictionType": "WHITELIST",
                    "languageCode": [self.language],
                },
                "audioProcessingType": "FULL_DATA",
            },
            "speakerLabeling": {"speakerLabeling": f"SPEAKER_LABELING_{labeling}"},
            "content": "",
        }
        return json.dumps(request).encode().removesuffix(_END)


def _voices(options: Options) -> Voices:
    if options.multichannel:
        return Voices.CHANNELS
    wants_speakers = "diarize" in options.needs and options.num_speakers != 1
    return Voices.SPEAKERS if wants_speakers else Voices.ONE


async def _channels(job: Job) -> int:
    """Ogg Opus opens with a header in which the count follows a version byte (RFC 7845)."""
    try:
        head = await anext(job.audio.chunks(), b"")
    except OSError as error:
        raise Unprepared("audio_unavailable", f"The audio could not be read: {error}") from error
    return int.from_bytes(head.partition(_OPUS_HEADER)[2][1:2])
