import pytest
import pytest_asyncio

from tests.engine.harness import Engine, Peer


@pytest.fixture(scope="module")
def peer():
    with Peer() as server:
        yield server
        server.shutdown()


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def engine(tmp_path_factory, peer):
    """Shared by a module's tests, so one that ends it starts it again."""
    engine = Engine(tmp_path_factory.mktemp("engine"), peer)
    try:
        await engine.start()
        yield engine
    finally:
        engine.kill()
