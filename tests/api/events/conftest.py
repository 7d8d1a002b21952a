from functools import partial

import pytest


@pytest.fixture
def make_stack(make_stack):
    """The notifier gives events their order in the feed."""
    return partial(make_stack, services=["api", "notifier"])
