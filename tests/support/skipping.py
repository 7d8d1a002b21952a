import os

import pytest


def skip_loudly(reason):
    """For what this machine lacks. In CI that is a failure."""
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
