"""docker-compose.yml as Compose reads it, for want of a Docker engine to run it on."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from dotenv import dotenv_values

ROOT = Path(__file__).parents[2]
COMPOSE_FILE = ROOT / "docker-compose.yml"
SERVICES = ("api", "ingest", "relay", "supervisor", "kickoff", "notifier", "engine", "live")
# As in the image, `earmark` and `python` are those of the installed package.
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
_INNERMOST_VARIABLE = re.compile(r"\$\{(\w+)(?::([-+?])([^${}]*))?\}")


class MissingVariable(Exception):
    pass


def generating_command():
    return re.search(r"(?m)^# (\(.*\))$", (ROOT / ".env.example").read_text())[1]


def generate_secrets(folder):
    """Runs the line that `.env.example` gives, and returns what `.env` then holds."""
    shutil.copy(ROOT / ".env.example", folder)
    subprocess.run(generating_command(), shell=True, cwd=folder, env={"PATH": PATH}, check=True)
    return dict(dotenv_values(folder / ".env"))


def services_with(variables):
    """Each service's definition, with these as the contents of `.env`."""
    services = _interpolated(yaml.safe_load(COMPOSE_FILE.read_text())["services"], variables)
    for service in services.values():
        service["environment"] = {
            name: variables[name] if value is None else value
            for name, value in service["environment"].items()
            if value is not None or name in variables
        }
        if isinstance(service.get("command"), str):
            service["command"] = shlex.split(service["command"])
    return services


def _interpolated(node, variables):
    def substitute(match):
        name, operator, word = match.groups()
        value = variables.get(name, "")
        if operator == "?" and not value:
            raise MissingVariable(name)
        return {"-": value or word, "+": value and word}.get(operator, value)

    if isinstance(node, dict):
        return {key: _interpolated(value, variables) for key, value in node.items()}
    if isinstance(node, list):
        return [_interpolated(item, variables) for item in node]
    while isinstance(node, str) and "$" in node:
        node, count = _INNERMOST_VARIABLE.subn(substitute, node)
        assert count, f"These tests cannot interpolate {node!r}."
    return node
