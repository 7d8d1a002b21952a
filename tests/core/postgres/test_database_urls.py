import socket
import subprocess
from urllib.parse import urlsplit

import pytest

from earmark.doctor.stores import check_postgres
from earmark.stack.ports import free_port
from earmark_core.errors import EarmarkError
from earmark_core.postgres.connection_strings import parameters_of, split_options
from earmark_core.postgres.connections import address_in, connect
from earmark_core.postgres.database import open_database
from earmark_core.settings import Settings
from tests.support.pgbouncer import pgbouncer
from tests.support.stores import stack_folder


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("postgresql://", {}),
        ("postgres://a%40b:p%2F+?#@h/d", {"user": "a@b", "password": "p/+?#", "host": "h"}),
        ("postgresql://[::1]:1,two,three:3/d", {"host": "::1,two,three", "port": "1,,3"}),
        ("postgresql://%2Frun%2Fpg/d", {"host": "/run/pg"}),
        ("postgresql://h:1/d?host=/run/pg&port=2&", {"host": "/run/pg", "port": "2"}),
        ("postgresql:///d?password=a+b", {"password": "a+b"}),
        ("postgresql:///d?options=-c+a%3Db", {"options": "-c a=b"}),
        (r"host = h  password='it\'s a \\' user=''", {"host": "h", "password": "it's a \\"}),
    ],
)
def test_an_address_is_read_as_libpq_reads_it(text, expected):
    read = parameters_of(text)

    assert read.pop("dbname", "d") == "d"
    assert read == expected


def test_options_are_settings_but_for_what_a_proxy_routes_by():
    assert split_options(r"-c a=1 -cb=x\ y endpoint=ep-1 --lock-timeout=5s") == (
        {"a": "1", "b": "x y", "lock_timeout": "5s"},
        "endpoint=ep-1",
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mysql://me:hunter2@127.0.0.1/d", "neither"),
        ("password='hunter2", "neither"),
        ("postgresql://me:hunter2/x@127.0.0.1/d", "Percent-encode"),
        ("postgresql://me:x@hunter2@127.0.0.1/d", "Percent-encode"),
        ("host=127.0.0.1 port=70000", "port"),
        ("host=127.0.0.1 port=1,2", "2 ports for 1 hosts"),
        ("host=127.0.0.1 connect_timeout=soon", "connect_timeout"),
        ("host=127.0.0.1 gssencmode=require", "gssencmode"),
        ("host=127.0.0.1 sslmode=verify-ca sslrootcert=/no/such/file", "sslrootcert"),
        ("host=127.0.0.1 sslmode=require sslrootcert=system", "verify-full"),
    ],
)
def test_a_mistake_is_named_without_the_password(text, cause):
    with pytest.raises(EarmarkError, match=f"EARMARK_DATABASE_URL .*{cause}") as raised:
        address_in(text)
    assert "hunter2" not in str(raised.value)


def test_channel_binding_is_named_as_unhonoured_and_still_demands_tls():
    address = address_in("postgresql://127.0.0.1/d?channel_binding=require")

    assert address.unhonoured == ["channel_binding"]
    assert "sslmode=require" in address.dsn


async def test_a_url_as_hosted_databases_print_it_works_and_is_honoured(database_url):
    url = (
        f"{database_url}?connect_timeout=10&keepalives=1&keepalives_idle=31&keepalives_count=4"
        "&channel_binding=prefer&sslmode=prefer&gssencmode=disable&target_session_attrs=read-write"
        "&application_name=mine&options=-c%20work_mem%3D7MB&lock_timeout=9s"
    )
    names = ["application_name", "work_mem", "lock_timeout"]

    async with open_database(Settings(database_url=url)) as database, database.session() as session:
        values = [await session.fetchval("SELECT current_setting($1)", name) for name in names]
        own = session.connection._transport.get_extra_info("socket")
        assert own.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert own.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPCNT) == 4

    assert values == ["mine", "7MB", "9s"]


async def test_hosts_that_refuse_or_stay_silent_are_passed_over(postgres_url):
    url = urlsplit(postgres_url)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        connection = await connect(
            f"host=127.0.0.1,127.0.0.1,{url.hostname} connect_timeout=2"
            f" port={free_port()},{silent.getsockname()[1]},{url.port}"
            f" user={url.username} password='{url.password}' dbname={url.path[1:]}"
        )

    assert await connection.fetchval("SELECT current_database()") == url.path[1:]
    await connection.close()


@pytest.mark.parametrize("query", ["no_such_thing=1", "sslmode=sometimes"])
async def test_a_parameter_that_nobody_knows_stops_the_start(database_url, query):
    with pytest.raises(EarmarkError, match=f"does not work.*{query.partition('=')[0]}"):
        async with open_database(Settings(database_url=f"{database_url}?{query}")):
            pass


async def test_a_wrong_direct_url_is_blamed_by_its_own_name(database_url):
    with pytest.raises(EarmarkError, match="EARMARK_DATABASE_DIRECT_URL"):
        async with open_database(Settings(database_url=database_url, database_direct_url="x")):
            pass


async def test_doctor_names_what_is_not_honoured(database_url):
    finding = await check_postgres(Settings(database_url=f"{database_url}?require_auth=md5"))

    assert finding.outcome == "warning"
    assert "`require_auth` in EARMARK_DATABASE_URL" in finding.detail


@pytest.fixture
def tls_server(database_url):
    """The URL of a server that demands TLS, and its self-signed certificate."""
    with stack_folder() as folder:
        key, certificate = folder / "key", folder / "certificate"
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
        command += " -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        files = ["-keyout", key, "-out", certificate]
        subprocess.run([*command.split(), *files], check=True, capture_output=True)
        for path in (folder, key, certificate):
            path.chmod(0o755)  # Under root, PgBouncer runs as another user.
        tls = {"client_tls_key_file": key, "client_tls_cert_file": certificate}
        with pgbouncer(database_url, "session", client_tls_sslmode="require", **tls) as url:
            yield url, certificate


async def test_a_server_is_verified_by_a_file_or_by_the_system(tls_server, monkeypatch):
    url, certificate = tls_server
    by_another_name = url.replace("@127.0.0.1:", "@localhost:")
    with pytest.raises(EarmarkError, match=r"does not work.*certificate verify failed"):
        await connect(f"{by_another_name}?sslmode=verify-full&sslrootcert={certificate}")

    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    for query in (
        "sslrootcert=system",
        f"sslmode=verify-full&sslrootcert={certificate}",
        "sslmode=require&channel_binding=require",
    ):
        async with open_database(Settings(database_url=f"{url}?{query}")) as database:
            assert await database.is_ready()
