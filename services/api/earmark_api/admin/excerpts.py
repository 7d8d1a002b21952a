"""Showing bytes that anyone may have sent."""

import re

from earmark_contracts.api.admin_dead_letters import Excerpt
from earmark_core.runtime.logs import without_url_secrets

EXCERPT_BYTES = 2000
_SIGNATURE = re.compile(r"(?<=v0=)\s*[0-9a-fA-F]+")


def excerpt(start: bytes | None, size_bytes: int | None) -> Excerpt | None:
    """`start` is the whole, or more than `EXCERPT_BYTES` of it."""
    if start is None:
        return None
    text = start[:EXCERPT_BYTES].decode(errors="backslashreplace")
    text = _SIGNATURE.sub("(hidden)", without_url_secrets(text))
    return Excerpt(
        text="".join(char if char.isprintable() else ascii(char)[1:-1] for char in text),
        size_bytes=size_bytes or 0,
        truncated=len(start) > EXCERPT_BYTES,
    )
