import pytest

from tests.support.processes import Earmark
from tests.support.stores import stack_folder


@pytest.fixture
def folder():
    with stack_folder() as path:
        yield path


@pytest.fixture
def earmark(folder):
    """The command on a new data folder, with nothing running."""
    return Earmark(folder)
