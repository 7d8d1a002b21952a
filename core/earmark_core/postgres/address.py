"""What each of libpq's connection parameters means for asyncpg, which knows only some of them."""

import os
import socket
import ssl
from dataclasses import dataclass
from urllib.parse import urlencode

from earmark_core.postgres.connection_strings import ENCODE, parameters_of, split_options

CONNECT_SECONDS = 5
Host = tuple[str | None, int | None]

_KNOWN_TO_ASYNCPG = (
    *("dbname", "database", "user", "password", "passfile", "service", "krbsrvname", "gsslib"),
    *("sslmode", "sslcert", "sslkey", "sslpassword", "sslrootcert", "sslcrl", "sslnegotiation"),
    *("ssl_min_protocol_version", "ssl_max_protocol_version"),
)
# What asyncpg cannot be told, each with the values that ask for no more than it does anyway.
_FIXED: dict[str, tuple[str, ...]] = {
    "channel_binding": ("disable", "prefer"),
    "client_encoding": ("auto", "utf8", "utf-8", "unicode"),
    "gssdelegation": ("0",),
    "gssencmode": ("disable", "prefer"),
    "max_protocol_version": ("3.0", "3.2", "latest"),
    "min_protocol_version": ("3.0",),
    "replication": ("0", "false", "off", "no"),
    "sslcertmode": ("allow",),
    "sslcompression": ("0",),
    "sslsni": ("1",),
    **dict.fromkeys(("require_auth", "requirepeer", "sslcrldir", "sslkeylogfile"), ()),
    **dict.fromkeys(("oauth_issuer", "oauth_client_id", "oauth_client_secret", "oauth_scope"), ()),
    **dict.fromkeys(("scram_client_key", "scram_server_key"), ()),
}
_TCP_OPTIONS = {
    "keepalives_idle": "TCP_KEEPIDLE" if hasattr(socket, "TCP_KEEPIDLE") else "TCP_KEEPALIVE",
    "keepalives_interval": "TCP_KEEPINTVL",
    "keepalives_count": "TCP_KEEPCNT",
    "tcp_user_timeout": "TCP_USER_TIMEOUT",
}


@dataclass(frozen=True, repr=False)
class Address:
    dsn: str
    """What asyncpg reads for itself."""
    hosts: list[Host]
    shuffles_hosts: bool
    target_session_attrs: str | None
    connect_seconds: int | None
    """For each host."""
    socket_options: list[tuple[int, int, int]]
    startup: dict[str, str]
    settings: dict[str, str]
    """Set after connecting, as a pooler refuses or drops them in the startup message."""
    unhonoured: list[str]


def read_address(text: str) -> Address:
    """Raises a ValueError, whose message is safe to show."""
    given = parameters_of(text)
    _settle_tls(given)
    unhonoured = [
        name
        for name, harmless in _FIXED.items()
        if name in given and given.pop(name).lower() not in harmless
    ]
    hosts = _take_hosts(given, unhonoured)
    socket_options = _take_socket_options(given, unhonoured)
    seconds = _take_number(given, "connect_timeout", CONNECT_SECONDS)
    balancing = given.pop("load_balance_hosts", "disable")
    if balancing not in ("disable", "random"):
        raise ValueError("`load_balance_hosts` must be disable or random")
    settings, routing = split_options(given.pop("options", ""))
    name = given.pop("application_name", given.pop("fallback_application_name", "earmark"))
    startup = {"application_name": name, "options": routing}
    known = {name: given.pop(name) for name in _KNOWN_TO_ASYNCPG if name in given}
    target = given.pop("target_session_attrs", None)
    return Address(
        dsn=f"postgresql://?{urlencode(known)}",
        hosts=hosts,
        shuffles_hosts=balancing == "random",
        target_session_attrs=target,
        connect_seconds=seconds if seconds > 0 else None,
        socket_options=socket_options,
        startup={name: value for name, value in startup.items() if value},
        # What is left is no parameter of libpq. The server takes it as a setting, or names it.
        settings=settings | given,
        unhonoured=unhonoured,
    )


def _settle_tls(given: dict[str, str]) -> None:
    if given.get("gssencmode") == "require":
        raise ValueError("gssencmode=require cannot be honoured. Encrypt with `sslmode` instead")
    old_spellings = given.pop("ssl", None), given.pop("requiressl", None)
    if old_spellings[0] == "true" or old_spellings[1] == "1":
        given.setdefault("sslmode", "require")
    if given.get("sslrootcert") == "system":
        if given.setdefault("sslmode", "verify-full") != "verify-full":
            raise ValueError("sslrootcert=system needs sslmode=verify-full")
        if not (bundle := ssl.get_default_verify_paths().cafile):
            raise ValueError("sslrootcert=system finds no authorities here. Set SSL_CERT_FILE")
        given["sslrootcert"] = bundle
    mode = given.get("sslmode") or os.environ.get("PGSSLMODE", "prefer")
    # The binding cannot be had, but whoever asks for it must not end up without TLS.
    if given.get("channel_binding") == "require" and mode in ("disable", "allow", "prefer"):
        mode = given["sslmode"] = "require"
    # asyncpg would raise an OSError, which passes for an outage.
    for name in ("sslrootcert", "sslcert", "sslkey", "sslcrl"):
        if name in given and not os.access(given[name], os.R_OK):
            if mode not in ("disable", "allow", "prefer"):
                raise ValueError(f"the file that `{name}` names cannot be read")
            del given[name]


def _take_hosts(given: dict[str, str], unhonoured: list[str]) -> list[Host]:
    names = given.pop("host", "").split(",")
    if "hostaddr" in given:
        numeric = given.pop("hostaddr").split(",")
        if not any(names):
            names = numeric
        elif len(names) != len(numeric):
            raise ValueError("`host` and `hostaddr` must be lists of the same length")
        elif given.get("sslmode") == "verify-full":
            # asyncpg checks the certificate against the name that it dials.
            unhonoured.append("hostaddr")
        else:
            names = [address or name for address, name in zip(numeric, names, strict=True)]
    ports = [port.strip() for port in given.pop("port", "").split(",")]
    if not all(port.isdecimal() and 0 < int(port) < 65536 for port in ports if port):
        raise ValueError(f"its port is no number from 1 to 65535. {ENCODE}")
    if len(ports) not in (1, len(names)):
        raise ValueError(f"it has {len(ports)} ports for {len(names)} hosts")
    return [
        (name.strip() or None, int(port) if port else None)
        for name, port in zip(names, ports * len(names), strict=False)
    ]


def _take_socket_options(
    given: dict[str, str], unhonoured: list[str]
) -> list[tuple[int, int, int]]:
    keeps_alive = _take_number(given, "keepalives", 1) != 0
    options = [(socket.SOL_SOCKET, socket.SO_KEEPALIVE, int(keeps_alive))]
    for name, constant in _TCP_OPTIONS.items():
        if (value := _take_number(given, name, 0)) <= 0:
            continue
        if hasattr(socket, constant):
            options.append((socket.IPPROTO_TCP, getattr(socket, constant), value))
        else:
            unhonoured.append(name)
    return options


def _take_number(given: dict[str, str], name: str, default: int) -> int:
    try:
        number = int(given.pop(name, default))
    except ValueError:
        raise ValueError(f"`{name}` must be a whole number") from None
    if number >= 2**31:
        raise ValueError(f"`{name}` is too large")
    return number
