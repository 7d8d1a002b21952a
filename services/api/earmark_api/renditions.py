"""From a stored transcript to the body of a response. Workers run these, so they are plain."""

import gzip

from earmark_contracts.api.transcripts import Format
from earmark_contracts.transcript import Transcript


def size_of(body_gzip: bytes) -> int:
    """Of the JSON, which gzip notes at its end."""
    return int.from_bytes(body_gzip[-4:], "little")


def export(body_gzip: bytes, format: Format, width: int) -> bytes:
    return Transcript.model_validate_json(gzip.decompress(body_gzip)).text.encode()
