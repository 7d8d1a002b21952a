"""Making text from outside fit for a Postgres column."""

import re

_REFUSED = re.compile("[\x00\ud800-\udfff]")


def storable(text: str, limit: int = 1000) -> str:
    """Cut to a length, with U+FFFD for the NULs and lone surrogates that Postgres refuses."""
    return _REFUSED.sub("\ufffd", text[:limit])
