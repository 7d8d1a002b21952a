"""The process that installs one package from conda-forge, with what it depends on.

It reads its order as a line of JSON, and reports in lines of JSON. It ends when its parent does.
"""

import asyncio
import json
import os
import re
import sys
import threading
from pathlib import Path

import rattler
from rattler.install.installer import InstallerReporter

INDEX_SECONDS = 300
PACKAGE_SECONDS = 3600
_CREDENTIALS = re.compile(r"(?<=://)[^/\s]*@")


class _Counter(InstallerReporter):
    def __init__(self, total: int) -> None:
        self._done, self._total = 0, total

    def on_transaction_operation_complete(self, operation: int) -> None:
        self._done += 1
        _report(progress=f"{self._done} of {self._total} packages")


async def _install(requirement: str, draft: str, home: str, mirror: str | None) -> None:
    """Fills `draft` with files that work once it is renamed to `home`."""
    downloads = Path(draft).with_name("downloads")
    packages = await rattler.solve(
        [mirror or "conda-forge"],
        [requirement],
        gateway=rattler.Gateway(downloads / "index", client=_client(INDEX_SECONDS)),
        virtual_packages=rattler.VirtualPackage.detect(),
        # Otherwise the index could bring in packages from another channel.
        channel_relations="disabled",
    )
    await rattler.install(
        packages,
        draft,
        alternative_target_prefix=home,
        cache_dir=downloads / "packages",
        client=_client(PACKAGE_SECONDS),
        execute_link_scripts=False,
        reporter=_Counter(len(packages)),  # type: ignore[abstract]  # Its hooks are optional.
    )


def _client(seconds: int) -> rattler.Client:
    return rattler.Client([rattler.networking.RetryMiddleware()], timeout=seconds)


def _report(**fact: str) -> None:
    # One write, since reports come from several threads.
    os.write(sys.stdout.fileno(), f"{json.dumps(fact)}\n".encode())


def _end_with_parent() -> None:
    sys.stdin.read()  # Nothing more is written: this returns when the parent's end closes.
    os._exit(1)


def _main() -> int:
    order = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        asyncio.run(_install(**order))
    except Exception as error:  # The library's errors have no base class of their own.
        _report(fault=_CREDENTIALS.sub("", " ".join(str(error).split())))
        return 1
    return 0


if __name__ == "__main__":
    os._exit(_main())  # An orderly exit would race the threads that are left.
