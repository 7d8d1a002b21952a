"""The `ElevenLabs-Signature` header: `t=<unix seconds>,v0=<HMAC-SHA256 of "t.body", in hex>`."""

import hmac
from collections.abc import Sequence

HEADER = "ElevenLabs-Signature"
TOLERANCE_SECONDS = 30 * 60
_LONGEST_TIMESTAMP = 15


def sign(body: bytes, secret: str, timestamp: int) -> str:
    """The header's value for this body."""
    return f"t={timestamp},v0={_digest(body, secret, str(timestamp).encode()).decode()}"


def why_rejected(
    body: bytes, header: bytes | None, secrets: Sequence[str], arrived_at: float
) -> str | None:
    """Why the signature does not hold, or None where it does.

    The tolerance runs from the arrival time, so a backlog or a replay still verifies. The reason
    quotes nothing of the header or the secrets, and is safe to print.
    """
    if header is None or not header.strip():
        return "no signature header"
    elements = [element.partition(b"=") for element in header.split(b",")]
    timestamps = [value.strip() for name, _, value in elements if name.strip() == b"t"]
    offered = [value.strip().lower() for name, _, value in elements if name.strip() == b"v0"]
    if not timestamps:
        return "the header has no timestamp (t)"
    timestamp = timestamps[0]
    if not timestamp.isdigit() or len(timestamp) > _LONGEST_TIMESTAMP:
        return "the header's timestamp (t) is not a number of seconds"
    if not offered:
        return "the header has no signature (v0)"
    if not secrets:
        return "no webhook secret is configured"
    expected = [_digest(body, secret, timestamp) for secret in secrets]
    if not any(hmac.compare_digest(ours, theirs) for ours in expected for theirs in offered):
        return "no secret matches"
    age = arrived_at - int(timestamp)
    if age > TOLERANCE_SECONDS:
        return f"stale by {age - TOLERANCE_SECONDS:.0f} s"
    if -age > TOLERANCE_SECONDS:
        return f"early by {-age - TOLERANCE_SECONDS:.0f} s"
    return None


def _digest(body: bytes, secret: str, timestamp: bytes) -> bytes:
    mac = hmac.new(secret.encode(), timestamp + b".", "sha256")
    mac.update(body)
    return mac.hexdigest().encode()
