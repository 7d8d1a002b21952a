from functools import partial

import pytest

from tests.notifier.subscribing import subscribe


@pytest.fixture
def make_stack(make_stack):
    return partial(make_stack, allowed_networks=["127.0.0.1/32"], webhook_retry_schedule=[0.05] * 2)


@pytest.fixture
async def subscription(stack, endpoint):
    return await subscribe(stack, endpoint.url)
