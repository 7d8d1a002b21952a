"""The form in which a transcript is stored: the JSON that the API serves, gzipped."""

import asyncio
import gzip
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from earmark_contracts.transcript import Transcript, Word

SHORT_BYTES = 2**17
"""Some three minutes of speech, whose export takes a few milliseconds."""
_WORDS_A_RUN = 4000
_GZIP = 16 + zlib.MAX_WBITS


class StoredTranscript(NamedTuple):
    body_gzip: bytes
    terms: str
    """What search finds it by, one a line."""


def pack(transcript: Transcript, words: msgspec.Raw | None = None) -> bytes:
    """`words`, where given, is JSON that takes the place of the transcript's own."""
    left_out = {"words"} if transcript.speaker_names else {"words", "speaker_names"}
    head = msgspec.json.encode({k: v for k, v in vars(transcript).items() if k not in left_out})
    # In pieces, as joining them would copy hours of words once more.
    pieces = head[:-1], b',"words":', words or msgspec.json.encode(transcript.words), b"}"
    packer = zlib.compressobj(level=1, wbits=_GZIP)
    return b"".join([*map(packer.compress, pieces), packer.flush()])


def unpack(stored: bytes) -> Transcript:
    """Its `words` can be counted and walked, but not indexed. It was validated when stored."""
    json = zlib.decompress(stored, _GZIP, bufsize=size_of(stored) + 1)
    fields: dict[str, Any]
    if len(json) <= SHORT_BYTES:
        fields = msgspec.json.decode(json)
    else:
        fields = {
            name: _Words(raw) if name == "words" else msgspec.json.decode(raw)
            for name, raw in msgspec.json.decode(json, type=dict[str, msgspec.Raw]).items()
        }
    fields.setdefault("speaker_names", {})
    return Transcript.model_construct(**fields)


def renamed(stored: bytes, speaker_names: dict[str, str]) -> bytes:
    """With these names in place of its own, and all else as it was, byte for byte."""
    members = msgspec.json.decode(gzip.decompress(stored), type=dict[str, msgspec.Raw])
    members.pop("speaker_names", None)
    names: dict[str, object] = {"speaker_names": speaker_names} if speaker_names else {}
    return gzip.compress(msgspec.json.encode(names | members), compresslevel=1)


async def inflated(stored: bytes) -> bytes:
    if size_of(stored) <= SHORT_BYTES:
        return gzip.decompress(stored)
    # zlib lets go of the GIL.
    return await asyncio.to_thread(gzip.decompress, stored)


def size_of(stored: bytes) -> int:
    """Of the JSON, which gzip notes at its end."""
    return int.from_bytes(stored[-4:], "little")


class _Words:
    """Parses a run of words as it is reached. All at once, they would take four times their JSON.

    Where there are several runs they wait compressed, so that the JSON itself can be freed.
    """

    def __init__(self, array: msgspec.Raw) -> None:
        words = msgspec.json.decode(array, type=list[msgspec.Raw])
        self._count, level = len(words), int(len(words) > _WORDS_A_RUN)
        self._runs = [
            zlib.compress(msgspec.json.encode(words[first : first + _WORDS_A_RUN]), level)
            for first in range(0, len(words), _WORDS_A_RUN)
        ]

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Word]:
        for run in self._runs:
            yield from msgspec.json.decode(zlib.decompress(run))
