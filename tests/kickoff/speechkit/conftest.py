import pytest

from tests.support.fake_speechkit import FakeSpeechKit


@pytest.fixture
async def speechkit():
    async with FakeSpeechKit().running() as speechkit:
        yield speechkit


@pytest.fixture
def start(make_stack, speechkit):
    """Starts a stack whose provider is the stand-in."""
    usual = speechkit.settings | {"providers": ["speechkit"], "poll_seconds": 0.05}
    services = ["ingest", "supervisor", "kickoff", "api"]
    return lambda **settings: make_stack(services, **usual | settings)
