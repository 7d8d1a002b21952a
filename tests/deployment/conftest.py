import pytest

from tests.deployment.compose import generate_secrets


@pytest.fixture(scope="session")
def secrets(tmp_path_factory):
    return generate_secrets(tmp_path_factory.mktemp("compose"))
