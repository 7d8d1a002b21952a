import pytest


@pytest.fixture
async def stack(make_stack):
    return await make_stack(["api", "live"])
