"""AssemblyAI's webhook. It signs nothing, but sends back a header that came with the job."""

import hmac
import re
from collections.abc import Sequence
from uuid import UUID

from pydantic import BaseModel, Field

ROUTE = "/v1/webhooks/assemblyai"
HEADER = "Earmark-Attempt-Token"
SCHEME = b"assemblyai "
"""Put before the header's value in a stored receipt, to tell it from ElevenLabs' signature."""
_TOKEN = re.compile(rb"([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})\.[0-9a-f]{64}")


class Webhook(BaseModel):
    """That a job has ended. Its result has to be fetched."""

    transcript_id: str = Field(min_length=1, max_length=200)
    status: str


def token_for(attempt_id: UUID, secret: str) -> str:
    """Good for one attempt, so the secret itself is never sent or stored."""
    return f"{attempt_id}.{hmac.new(secret.encode(), attempt_id.bytes, 'sha256').hexdigest()}"


def attempt_of(token: bytes, secrets: Sequence[str]) -> UUID:
    """Raises ValueError with a reason that quotes neither the token nor a secret."""
    if not (found := _TOKEN.fullmatch(token.strip())):
        raise ValueError(f"AssemblyAI's {HEADER} header is missing or malformed")
    attempt_id = UUID(found[1].decode())
    expected = (token_for(attempt_id, secret).encode() for secret in secrets)
    if not any(hmac.compare_digest(ours, found[0]) for ours in expected):
        raise ValueError("AssemblyAI's token matches no secret")
    return attempt_id
