import pytest

from tests.upgrade.release import Release


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return Release.unpack(tmp_path_factory.mktemp("release"))
