import pytest

from tests.support.stack import silent_wav


@pytest.fixture
def file(tmp_path):
    (tmp_path / "речь.wav").write_bytes(silent_wav())
    return tmp_path / "речь.wav"
