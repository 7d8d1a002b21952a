import hashlib
import io
import json
import os
import subprocess
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import psutil
import pytest

from earmark.stack.programs import POSTGRES, Program, ProgramUnavailable, ensure_program

TOOL = Program("Tool", "tool", "tool", 2)
PLACEHOLDER = "/where/it/was/built"


class Mirror:
    """Stands in for conda-forge. Its one program prints its version and its own folder."""

    def __init__(self, folder, port):
        self.folder, self.url = folder / "noarch", f"http://127.0.0.1:{port}"
        self.folder.mkdir(parents=True)
        self._packages = {}

    def publish(self, version):
        record = {"name": "tool", "version": version, "build": "0", "build_number": 0}
        record |= {"subdir": "noarch", "depends": []}
        path = {"_path": "bin/tool", "path_type": "hardlink", "file_mode": "text"}
        paths = {"paths_version": 1, "paths": [path | {"prefix_placeholder": PLACEHOLDER}]}
        files = {
            "bin/tool": f"#!/bin/sh\necho '{version} {PLACEHOLDER}'\n",
            "info/index.json": json.dumps(record),
            "info/paths.json": json.dumps(paths),
        }
        package = self.folder / f"tool-{version}-0.tar.bz2"
        with tarfile.open(package, "w:bz2") as archive:
            for name, text in files.items():
                entry = tarfile.TarInfo(name)
                entry.size, entry.mode = len(text), 0o755
                archive.addfile(entry, io.BytesIO(text.encode()))
        sha256 = hashlib.sha256(package.read_bytes()).hexdigest()
        self._packages[package.name] = record | {"sha256": sha256}
        (self.folder / "repodata.json").write_text(json.dumps({"packages": self._packages}))
        return package

    def withdraw(self):
        (self.folder / "repodata.json").unlink()


@pytest.fixture(scope="module")
def postgres_bin_dir():
    return ensure_program(POSTGRES)


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "my caché")
    return tmp_path / "my caché" / "programs"


@pytest.fixture
def mirror(tmp_path, cache):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            mirror = Mirror(tmp_path / "mirror", server.server_port)
            mirror.publish("2.1")
            yield mirror
        finally:
            server.shutdown()


def output_of(program, mirror):
    command = ensure_program(program, mirror=mirror.url) / "tool"
    return subprocess.check_output([command], text=True).strip()


def test_the_newest_of_the_major_version_is_installed_once(mirror, cache):
    mirror.publish("2.10")
    mirror.publish("3.0rc1")
    assert output_of(TOOL, mirror) == f"2.10 {cache}/tool-2"
    mirror.withdraw()
    assert output_of(TOOL, mirror) == f"2.10 {cache}/tool-2"


def test_two_starts_at_once_share_one_install(mirror):
    reports = []
    with ThreadPoolExecutor() as threads:
        starts = [threads.submit(ensure_program, TOOL, reports.append, mirror.url) for _ in "ab"]
    assert starts[0].result() == starts[1].result()
    assert reports.count("1 of 1 packages") == 1


def test_a_release_that_needs_a_later_minor_version_gets_it(mirror):
    assert output_of(TOOL, mirror).startswith("2.1 ")
    mirror.publish("2.2")
    assert output_of(replace(TOOL, least_minor=2), mirror).startswith("2.2 ")


def test_a_cache_that_was_moved_or_gutted_is_repaired(mirror, cache, monkeypatch, tmp_path):
    ensure_program(TOOL, mirror=mirror.url)
    moved = cache.parent.rename(tmp_path / "moved")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: moved)
    assert output_of(TOOL, mirror) == f"2.1 {moved}/programs/tool-2"
    (moved / "programs/tool-2/bin/tool").unlink()
    assert output_of(TOOL, mirror).startswith("2.1 ")


def test_another_user_can_run_it_whatever_the_umask(mirror):
    earlier = os.umask(0o077)
    try:
        bin_dir = ensure_program(TOOL, mirror=mirror.url)
    finally:
        os.umask(earlier)
    for path in (bin_dir.parent, bin_dir, bin_dir / "tool"):
        assert path.stat().st_mode & 0o005 == 0o005


def test_a_package_with_another_sum_is_never_kept(mirror, cache):
    mirror.publish("2.2").write_bytes((mirror.folder / "tool-2.1-0.tar.bz2").read_bytes())
    with pytest.raises(ProgramUnavailable, match="hash mismatch"):
        ensure_program(TOOL, mirror=mirror.url)
    assert not [path for path in cache.iterdir() if path.is_dir()]


def test_an_interrupted_install_leaves_no_folder_and_no_process(mirror, cache):
    installers = []

    def interrupt(detail):
        if detail == "1 of 1 packages":
            installers.extend(set(psutil.Process().children()) - earlier)
            raise KeyboardInterrupt

    earlier = set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt):
        ensure_program(TOOL, interrupt, mirror.url)
    assert [installer.is_running() for installer in installers] == [False]
    assert not [path for path in cache.iterdir() if path.is_dir()]


def test_without_postgres_up_names_the_ways_out_and_no_password(earmark, mirror, tmp_path):
    mirror.withdraw()
    run = earmark.having(
        XDG_CACHE_HOME=str(tmp_path / "empty"),
        EARMARK_BUS="postgres",
        EARMARK_CONDA_FORGE_URL=mirror.url.replace("//", "//me:hunter2@"),
    ).run("up", "--no-services")

    assert run.returncode == 1
    complaint = run.stderr.splitlines()[-1]
    assert complaint.startswith("earmark: Postgres could not be installed from conda-forge")
    assert "EARMARK_POSTGRES_BIN_DIR" in complaint
    assert "hunter2" not in run.stderr


def test_an_installed_postgres_needs_no_download(earmark, mirror, tmp_path, postgres_bin_dir):
    own = earmark.having(
        XDG_CACHE_HOME=str(tmp_path / "empty"),
        EARMARK_BUS="postgres",
        EARMARK_CONDA_FORGE_URL=mirror.url,
        EARMARK_POSTGRES_BIN_DIR=str(postgres_bin_dir),
    )
    with own.up("--no-services"):
        assert "EARMARK_DATABASE_URL" in earmark.generated
    assert not (tmp_path / "empty").exists()


def test_a_folder_without_postgres_is_named(earmark, tmp_path):
    wrong = earmark.having(EARMARK_BUS="postgres", EARMARK_POSTGRES_BIN_DIR=str(tmp_path))
    run = wrong.run("up", "--no-services")
    assert run.returncode == 1
    assert run.stderr == f"earmark: EARMARK_POSTGRES_BIN_DIR: {tmp_path} has no `initdb`.\n"
