import pytest
from structlog.testing import capture_logs

from tests.operations.harness import Command

# No test may reach the real ElevenLabs, even one that forgets to name the stand-in.
NOWHERE = "http://127.0.0.1:1"


@pytest.fixture
def earmark(monkeypatch, capsys, tmp_path):
    """The command in this process, with an empty data folder and no other setting."""
    command = Command(monkeypatch, capsys, tmp_path / "operator")
    command.set(ELEVENLABS_BASE_URL=NOWHERE)
    with capture_logs():  # Or the services in this process would write into its output.
        yield command


@pytest.fixture(params=["through the API", "on the database"])
def operator(request, earmark, stack, database_url):
    """The command, pointed at the stack in each of the ways that an operator has."""
    if request.param == "through the API":
        earmark.set(EARMARK_URL=stack.url(), EARMARK_TOKEN=stack.token("olga", role="operator"))
    else:
        earmark.set(EARMARK_DATABASE_URL=database_url, LOGNAME="olga")
    yield earmark
    assert not earmark.data_dir.exists(), "It started a stack of its own."
