"""Importing a module by the path that it had in an earlier release."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


def keep_old_paths(
    package: str, moves: Mapping[str, str], renames: Mapping[str, Mapping[str, str]] | None = None
) -> None:
    """`moves` goes from old paths to new ones, both within the package.

    A folder that moved whole needs one entry, and one whose modules went apart goes to "".
    `renames` has, for an old path, the old and the new names of what its module now calls
    otherwise. Nothing is imported until an old path is.
    """
    sys.meta_path.insert(0, _OldPaths(package, moves, renames or {}))


class _OldPaths:
    """Gives the very module that the new path gives, so that its classes and state exist once."""

    def __init__(
        self, package: str, moves: Mapping[str, str], renames: Mapping[str, Mapping[str, str]]
    ) -> None:
        self._moves = {f"{package}.{old}": f"{package}.{new}" for old, new in moves.items() if new}
        self._emptied = {f"{package}.{old}" for old, new in moves.items() if not new}
        self._renames = {f"{package}.{old}": names for old, names in renames.items()}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in self._emptied:
            return ModuleSpec(name, None, is_package=True)
        if self._new_path(name):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        old = placeholder.__name__
        module = import_module(self._new_path(old))
        for old_name, new_name in self._renames.get(old, {}).items():
            setattr(module, old_name, getattr(module, new_name))
        # The import system hands out whatever stands here once this returns.
        sys.modules[old] = module

    def _new_path(self, name: str) -> str:
        folder, _, module = name.rpartition(".")
        if name not in self._moves and folder in self._moves:
            return f"{self._moves[folder]}.{module}"
        return self._moves.get(name, "")
