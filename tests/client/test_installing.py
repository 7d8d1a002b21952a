"""The light distribution, in an environment that has nothing else of Earmark."""

import subprocess
import sys

import pytest

from earmark.sample import SAMPLE_PATH, SAMPLE_TEXT
from tests.docs.pages import ROOT
from tests.support.processes import Earmark
from tests.support.stores import stack_folder

pytestmark = [pytest.mark.long, pytest.mark.timeout(600)]
PROGRAM = """
import importlib, importlib.util, pkgutil, sys
import earmark_client, earmark_contracts
assert not importlib.util.find_spec("earmark") and not importlib.util.find_spec("earmark_core")
for package in (earmark_client, earmark_contracts):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
url, token, path = sys.argv[1:]
print(earmark_client.SyncClient(url, token).transcribe(path).text)
"""


def output(*command):
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


def test_it_is_small_and_transcribes_against_earmark_up(tmp_path):
    python = tmp_path / "bin/python"
    output(sys.executable, "-m", "venv", tmp_path)
    before = set(tmp_path.rglob("*"))

    output(python, "-I", "-m", "pip", "install", ROOT / "client")

    added = [path for path in set(tmp_path.rglob("*")) - before if path.is_file()]
    megabytes = sum(path.stat().st_size for path in added) / 1e6
    print(f"The client and its dependencies take {megabytes:.1f} MB.")
    assert megabytes < 40
    typed = {path.parent.name for path in added if path.name == "py.typed"}
    assert typed >= {"earmark_client", "earmark_contracts", "earmark_outbound"}
    with stack_folder() as folder, (earmark := Earmark(folder)).up():
        token = earmark.output("token", "--user", "alice")
        assert SAMPLE_TEXT in output(
            python, "-I", "-c", PROGRAM, earmark.api_url, token, SAMPLE_PATH
        )
