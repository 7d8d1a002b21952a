"""The templates, and the files that their pages load."""

import hashlib
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from earmark_api.console.formats import FILTERS
from earmark_api.console.safety import HOME

STATIC_FOLDER = Path(__file__).with_name("static")
STATIC_PATH = f"{HOME}/static"


def open_templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("earmark_api.console"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= FILTERS
    templates.globals["static"] = {file.name: _url(file) for file in STATIC_FOLDER.iterdir()}
    return templates


def _url(file: Path) -> str:
    """It changes with the content, so that an upgrade meets no cached script."""
    return f"{STATIC_PATH}/{file.name}?v={hashlib.sha256(file.read_bytes()).hexdigest()[:8]}"
