import pytest

from earmark_core.settings import Settings
from earmark_kickoff.providers import configured_providers
from earmark_kickoff.providers.calling import provider_session
from tests.support.fake_assemblyai import FakeAssemblyAi
from tests.support.fake_openai import FakeOpenAi


@pytest.fixture
async def openai():
    async with FakeOpenAi().running() as openai:
        yield openai


@pytest.fixture
async def assemblyai():
    async with FakeAssemblyAi().running() as assemblyai:
        yield assemblyai


@pytest.fixture
async def connect():
    """`connect(name, stand_in, **settings)` gives the provider by itself."""
    async with provider_session() as http:

        def connect(name, stand_in, **settings):
            chosen = Settings(**stand_in.settings | settings, providers=[name])
            return configured_providers(chosen, http)[name]

        yield connect
