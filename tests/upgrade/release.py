"""The released code, unpacked from the repository's history."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import av

from earmark_core.postgres.queries import Queries
from tests.support.processes import PATIENCE_SECONDS
from tests.support.skipping import skip_loudly

COMMIT = "fcb88b7"
ROOT = Path(__file__).parents[2]
sql = Queries(__file__)


class Release:
    def __init__(self, folder):
        self.folder = folder
        paths = ["cli/*", "contracts/*", "core/*", "services/*/*"]
        found = (file for path in paths for file in folder.glob(f"{path}/__init__.py"))
        self.packages = {file.parent.name: file.parent for file in found}

    @classmethod
    def unpack(cls, folder):
        command = ["git", "-C", ROOT, "archive", COMMIT, "cli", "contracts", "core", "services"]
        try:
            archive = subprocess.run(command, capture_output=True, check=True).stdout
        except (FileNotFoundError, subprocess.CalledProcessError):
            skip_loudly(
                f"THE UPGRADE WAS NOT TESTED: it needs git, and commit {COMMIT} in the history. "
                "In a shallow clone, run `git fetch --unshallow`."
            )
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        if not av.__version__.startswith("18."):
            # The release reads media only with PyAV 18, since later ones lack this argument.
            opening = folder / "core/earmark_core/media/opening.py"
            opening.write_text(opening.read_text().replace(', metadata_errors="replace"', ""))
        return cls(folder)

    @property
    def variables(self):
        """Python looks in PYTHONPATH before it looks at what is installed."""
        path = os.pathsep.join(str(package.parent) for package in self.packages.values())
        return {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": ""}

    def has_run(self, module):
        """Whether a process has imported the released module, which leaves its bytecode."""
        package, *folders, name = module.split(".")
        return any(self.packages[package].joinpath(*folders).glob(f"__pycache__/{name}.*.pyc"))

    def run(self, program, given, **variables):
        """Runs a module of this folder on the released code. It takes JSON and prints JSON."""
        result = subprocess.run(
            [sys.executable, "-P", program.__file__],
            env=os.environ | self.variables | variables,
            input=json.dumps(given),
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    def modules(self):
        """Each module's path, with the public names that it defines or lists in `__all__`."""
        modules = {}
        for package in self.packages.values():
            for file in sorted(package.rglob("*.py")):
                path = ".".join(file.relative_to(package.parent).with_suffix("").parts)
                names = _names_in(ast.parse(file.read_bytes()))
                public = sorted({name for name in names if not name.startswith("_")})
                modules[path.removesuffix(".__init__")] = public
        return modules


def _names_in(module):
    for node in module.body:
        match node:
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                yield node.name
            case ast.Assign(targets=[ast.Name("__all__")]):
                yield from ast.literal_eval(node.value)
            case ast.Assign() | ast.AnnAssign():
                for target in getattr(node, "targets", None) or [node.target]:
                    for part in ast.walk(target):
                        if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                            yield part.id
