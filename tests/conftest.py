import os
import signal

import pytest

pytest_plugins = ["tests.support.stores", "tests.support.fixtures", "tests.support.speed"]

SETTING_PREFIXES = ("EARMARK_", "ELEVENLABS_", "SPEECHKIT_", "OPENAI_", "ASSEMBLYAI_", "OTEL_")


def pytest_addoption(parser):
    parser.addoption(
        "--testcontainers",
        action="store_true",
        help="run Postgres and Kafka in Docker, in place of the embedded ones",
    )


def pytest_configure():
    """The developer's own settings, which may name real stores and keys, reach no test."""
    for name in list(os.environ):
        # Settings are read whatever their case.
        if name.upper().startswith(SETTING_PREFIXES) and not name.startswith("EARMARK_TEST_"):
            del os.environ[name]
    # No URL, so a provider or an SDK that a test forgets to point at a stand-in reaches nobody.
    os.environ["OPENAI_BASE_URL"] = os.environ["ASSEMBLYAI_BASE_URL"] = "unset-in-tests"
    # Downloads may need the developer's proxy, but the tests' own servers must not go through it.
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    os.environ["no_proxy"] = exempt if exempt == "*" else f"127.0.0.1,{exempt}".rstrip(",")
    # A shell's background job ignores Ctrl-C, and so would each command that a test interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _no_real_data_folder(tmp_path_factory):
    os.environ["EARMARK_DATA_DIR"] = str(tmp_path_factory.mktemp("data"))
