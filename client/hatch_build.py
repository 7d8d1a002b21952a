"""Packs the API's models with the client, so that it needs no other distribution of Earmark."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

MODELS = "earmark_contracts"


class AddModels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # A source distribution carries its own copy.
        folder = root if (root / MODELS).is_dir() else root.parent / "contracts"
        build_data["force_include"][str(folder / MODELS)] = MODELS
