import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from earmark_core.errors import EarmarkError
from earmark_engine.models import ensure_model
from tests.engine.harness import MODEL


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")
    return tmp_path / "cache" / "models"


def test_racing_callers_convert_a_model_once(cache):
    reports = []
    with ThreadPoolExecutor() as pool:
        (folder,) = set(pool.map(lambda _: ensure_model(MODEL, reports.append), range(3)))
    assert reports.count(f"Converting {MODEL}") == 1
    assert [path for path in cache.iterdir() if path.is_dir()] == [folder]
    assert ensure_model(str(folder)) == folder


def test_a_cached_model_needs_neither_the_hub_nor_numpy():
    ensure_model(MODEL)
    script = (
        "import sys, earmark_engine.service, earmark_engine.models as m;"
        f"m.ensure_model({MODEL!r});"
        "print({'huggingface_hub', 'numpy', 'av'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "has no config.json"),
        ({"config.json": "{"}, "cannot be read"),
        ({"config.json": '{"model_type": "bert"}'}, "not a Whisper model"),
        ({"config.json": '{"model_type": "whisper"}'}, "has no generation_config.json"),
    ],
)
def test_a_folder_without_a_model_is_named_and_leaves_nothing(cache, tmp_path, files, cause):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(EarmarkError, match=cause):
        ensure_model(str(tmp_path))
    assert not any(path.is_dir() for path in cache.iterdir())


def test_a_name_that_no_model_can_have_is_refused(cache):
    with pytest.raises(EarmarkError, match="EARMARK_WHISPER_MODEL"):
        ensure_model("not a/model/name")
