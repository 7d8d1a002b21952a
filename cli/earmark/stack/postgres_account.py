"""Who runs Postgres, which refuses to run as root."""

import os
import pwd
import stat
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

from earmark_core.errors import EarmarkError

SYSTEM_USER = "earmark-postgres"

Account = dict[str, Any]
"""`Popen`'s options for running as that user. Empty unless Earmark runs as root."""


def account_reaching(*folders: Path) -> Account:
    if os.geteuid() != 0:
        return {}
    user = _system_user()
    for needed in map(Path.resolve, folders):
        for folder in (needed, *needed.parents):
            # The user may pass through these folders, and still cannot list them.
            if not (mode := folder.stat().st_mode) & stat.S_IXOTH:
                folder.chmod(mode | stat.S_IXOTH)
    return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}


def hand_over(path: Path, account: Account) -> None:
    if account:
        os.chown(path, account["user"], account["group"], follow_symlinks=False)


def _system_user() -> pwd.struct_passwd:
    with suppress(KeyError):
        return pwd.getpwnam(SYSTEM_USER)
    options = ["--system", "--no-create-home", "--shell", "/bin/false"]
    # Its status says little, since another start may be adding the same user.
    with suppress(OSError):
        subprocess.run(["/usr/sbin/useradd", *options, SYSTEM_USER], capture_output=True)
    try:
        return pwd.getpwnam(SYSTEM_USER)
    except KeyError:
        raise EarmarkError(
            f"Postgres does not run as root, and the user {SYSTEM_USER} could not be added. "
            "Run Earmark as another user."
        ) from None
