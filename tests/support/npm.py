"""Packages from npm, installed once into the user's cache."""

import shutil
import subprocess

import platformdirs

from tests.support.skipping import skip_loudly


def node_modules(**versions):
    """The folder that holds these packages. An underscore in a name stands for a hyphen."""
    wanted = [f"{name.replace('_', '-')}@{version}" for name, version in versions.items()]
    not_run = f"THE TESTS WITH {wanted[0]} WERE NOT RUN"
    if not (shutil.which("node") and shutil.which("npm")):
        skip_loudly(f"{not_run}: put node and npm on PATH.")
    folder = platformdirs.user_cache_path("earmark") / "npm" / "+".join(wanted).replace("@", "-")
    if not (installed := folder / "installed").exists():
        folder.mkdir(parents=True, exist_ok=True)
        flags = ["--prefix", folder, "--no-package-lock", "--ignore-scripts", "--no-audit"]
        run = subprocess.run(["npm", "install", *flags, *wanted], capture_output=True, text=True)
        if run.returncode:
            skip_loudly(f"{not_run}: npm failed. {run.stderr}")
        installed.touch()
    return folder / "node_modules"
