import pytest

from tests.operations.health.watching import Watch


@pytest.fixture
def watch(make_stack, earmark, database_url):
    """`await watch(services, setting=…)` starts a stack, with a relay that can be scraped."""
    earmark.set(EARMARK_DATABASE_URL=database_url)

    async def start(services=("ingest", "supervisor", "kickoff"), **settings):
        stack = await make_stack(["api", *services], allowed_networks=["127.0.0.1/32"], **settings)
        return await Watch.of(stack, earmark)

    return start
