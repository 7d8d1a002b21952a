"""What a subscription keeps secret: the keys that sign its webhooks, and its static headers."""

import base64
import secrets
from datetime import datetime, timedelta
from typing import Self

from pydantic import BaseModel, Field

from earmark_core.security.encryption import Cipher

OVERLAP = timedelta(hours=24)
_MOST_RETIRED = 10


def _new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


class Credentials(BaseModel, hide_input_in_errors=True):
    secret: str = Field(default_factory=_new_secret, repr=False)
    retired: dict[str, datetime] = Field(default_factory=dict, repr=False)
    """Earlier secrets, newest first, and until when each signs too."""
    headers: dict[str, str] = Field(default_factory=dict, repr=False)

    @classmethod
    def unseal(cls, sealed: bytes, cipher: Cipher) -> Self:
        return cls.model_validate_json(cipher.decrypt(sealed))

    def seal(self, cipher: Cipher) -> bytes:
        return cipher.encrypt(self.model_dump_json().encode())

    def signing_secrets(self, now: datetime) -> list[str]:
        return [self.secret, *(secret for secret, until in self.retired.items() if now < until)]

    def rotate(self, now: datetime) -> None:
        """Keeps every secret that still signs, as a client that lost the answer rotates again."""
        signing = self.signing_secrets(now)[:_MOST_RETIRED]
        self.retired = {secret: self.retired.get(secret, now + OVERLAP) for secret in signing}
        self.secret = _new_secret()
