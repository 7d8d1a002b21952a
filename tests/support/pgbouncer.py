"""A real PgBouncer on loopback, in front of one database."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

from earmark.stack.ports import free_port
from tests.support.skipping import skip_loudly
from tests.support.stores import run_blocking
from tests.support.waiting import until

POOL_MODES = ["session", "transaction"]


@contextmanager
def pgbouncer(database_url, mode, **settings):
    """Gives the URL through it."""
    # Debian puts it in a folder that only root has on the path.
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if not program:
        skip_loudly("PGBOUNCER WAS NOT TESTED: it is not installed.")
    url, port = urlsplit(database_url), free_port()
    with tempfile.TemporaryDirectory(prefix="earmark-test-") as name:
        folder = Path(name)
        settings = {
            "listen_addr": "127.0.0.1",
            "listen_port": port,
            "unix_socket_dir": "",
            "auth_type": "plain",
            "auth_file": folder / "users",
            "pool_mode": mode,
            # Few server connections, taken in turn, so that clients inherit each other's.
            "default_pool_size": 4 if mode == "transaction" else 50,
            "server_round_robin": 1,
        } | settings
        lines = ["[databases]", f"{url.path[1:]} = host={url.hostname} port={url.port or 5432}"]
        lines += ["[pgbouncer]", *(f"{key} = {value}" for key, value in settings.items())]
        (folder / "ini").write_text("\n".join(lines) + "\n")
        (folder / "users").write_text(f'"{url.username}" "{unquote(url.password or "")}"\n')
        command = [program, folder / "ini"]
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")
            command += ["--user", "nobody"]
        with (folder / "log").open("w") as log, subprocess.Popen(command, stderr=log) as process:

            def listens():
                assert process.poll() is None, (folder / "log").read_text()
                with socket.socket() as probe:
                    return probe.connect_ex(("127.0.0.1", port)) == 0

            try:
                run_blocking(until(listens))
                credentials = url.netloc.rpartition("@")[0]
                yield url._replace(netloc=f"{credentials}@127.0.0.1:{port}").geturl()
            finally:
                process.kill()
