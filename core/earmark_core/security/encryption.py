"""Encrypting what must be read back but may not lie in the database in the clear."""

import base64

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from pydantic import SecretStr

from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings


class KeyUnavailable(EarmarkError):
    """No configured key does the job."""


class Cipher:
    """The first key encrypts, and any decrypts. Having none is an error only once it is used."""

    def __init__(self, settings: Settings) -> None:
        self._keys = [_derived(key) for key in settings.encryption_key]

    def encrypt(self, plain: bytes) -> bytes:
        return self._keyring().encrypt(plain)

    def decrypt(self, sealed: bytes) -> bytes:
        try:
            return self._keyring().decrypt(sealed)
        except InvalidToken:
            raise KeyUnavailable(
                "EARMARK_ENCRYPTION_KEY lacks the key that this was encrypted with. "
                "Add that key after a comma."
            ) from None

    def _keyring(self) -> MultiFernet:
        if not self._keys:
            raise KeyUnavailable(
                "Webhooks need EARMARK_ENCRYPTION_KEY, which is not set. "
                "Give the API and the notifier the same long random value."
            )
        return MultiFernet(self._keys)


def _derived(key: SecretStr) -> Fernet:
    derivation = HKDF(SHA256(), length=32, salt=None, info=b"earmark.encryption.v1")
    return Fernet(base64.urlsafe_b64encode(derivation.derive(key.get_secret_value().encode())))
