"""`earmark.env`, where the user's own settings stand beside those that the stack generates."""

import hashlib
import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from dotenv.parser import Binding

from earmark.whole_files import write_whole
from earmark_core.settings.file import read_bindings
from earmark_core.settings.loading import ENV_FILE_NAME

SECRETS = (
    "EARMARK_JWT_SECRET",
    "EARMARK_URL_SIGNING_SECRET",
    "EARMARK_ENCRYPTION_KEY",
    "EARMARK_ENGINE_API_KEY",
    "EARMARK_ENGINE_WEBHOOK_SECRET",
)
# This line ends in a fingerprint of each generated address, by which the next start tells them
# from an address that the user has added or changed.
HEADING = "# Written at each start. A line that you add or change is kept. "


class EnvFile:
    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / ENV_FILE_NAME

    def withdraw_addresses(self) -> dict[str, str]:
        """Removes and returns the last start's addresses. Those that remain are the user's."""
        lines = self._lines()
        headings = [line for line in lines if line.original.string.strip().startswith(HEADING)]
        fingerprints = {word for line in headings for word in line.original.string.split()}
        generated = [line for line in lines if _fingerprint(line.key, line.value) in fingerprints]
        if headings:
            self._write([line for line in lines if line not in headings + generated])
        return {str(line.key): str(line.value) for line in generated}

    def provide(self, addresses: Mapping[str, str]) -> None:
        """Adds the addresses, and each secret that neither the file nor the environment has."""
        lines = self._lines()
        # A copy of the user's own line would have its fingerprint, and take it along next time.
        own = {(line.key, line.value) for line in lines}
        addresses = dict(address for address in addresses.items() if address not in own)
        given = {line.key.upper() for line in lines if line.key and line.value}
        given |= {name.upper() for name, value in os.environ.items() if value}
        added = [f"{name}={secrets.token_hex(32)}" for name in SECRETS if name not in given]
        added.append(HEADING + " ".join(_fingerprint(*address) for address in addresses.items()))
        added += [f"{name}={value}" for name, value in addresses.items()]
        self._write(lines, *added)

    def _lines(self) -> list[Binding]:
        return read_bindings(self.path)

    def _write(self, kept: list[Binding], *added: str) -> None:
        text = "\n".join(["".join(line.original.string for line in kept).rstrip(), *added])
        write_whole(self.path, text.lstrip() + "\n", mode=0o600)


def _fingerprint(name: str | None, value: str | None) -> str:
    return hashlib.sha256(f"{name}={value}".encode()).hexdigest()[:8]
