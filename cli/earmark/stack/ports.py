"""Finding loopback ports."""

import errno
import secrets
import socket

from earmark_core.errors import EarmarkError

LOOPBACK = "127.0.0.1"
API_PORT = 8080
# Below the range from which systems number outgoing connections. One of those could otherwise
# take a server's port while it restarts.
_CANDIDATES = range(20000, 32000)


def require_free(port: int, cure: str) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            state = "is taken" if error.errno == errno.EADDRINUSE else "is not allowed"
            raise EarmarkError(f"Port {port} {state}. {cure}") from None


def is_free(port: int) -> bool:
    try:
        require_free(port, cure="")
    except EarmarkError:
        return False
    return True


def free_port(preferred: int | None = None, *, in_a_row: int = 1) -> int:
    """The first of `in_a_row` free ports: `preferred`, where that will do."""
    port = preferred or secrets.choice(_CANDIDATES)
    for _ in _CANDIDATES:
        ports = range(port, port + in_a_row)
        if all(map(is_free, ports)) and (all(map(_claim, ports)) or port == preferred):
            return port
        port = secrets.choice(_CANDIDATES)
    raise EarmarkError(f"No port on {LOOPBACK} is free.")


def _claim(port: int) -> bool:
    """A server takes seconds to bind its port, in which this or another Earmark could choose it.

    So the UDP port of that number is held until the process ends. It is in no server's way.
    """
    claim = socket.socket(type=socket.SOCK_DGRAM)
    try:
        claim.bind((LOOPBACK, port))
    except OSError:
        claim.close()
        return False
    claim.detach()
    return True


def accepts_connections(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((LOOPBACK, port)) == 0
