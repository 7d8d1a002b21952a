import pytest

from tests.support.fake_realtime import FakeRealtime


@pytest.fixture
async def realtime():
    async with FakeRealtime().running() as realtime:
        yield realtime


@pytest.fixture
async def live(make_stack, realtime):
    """A stack of `live` alone, with the stand-in for its transcriber."""
    return await make_stack(["live"], elevenlabs_base_url=realtime.url)
