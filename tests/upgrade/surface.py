"""Describes, as JSON, what programs can rely on in whichever Earmark is on the path.

The release runs this file too, so it uses only released names, and nothing from `tests`.
"""

import dataclasses
import inspect
import json
import sys
from enum import Enum
from importlib import import_module
from importlib.util import find_spec
from typing import Literal, get_args, get_origin, is_typeddict

import typer
from pydantic import SecretStr
from pydantic_core import to_jsonable_python

from earmark.__main__ import COMMANDS, build_app
from earmark_core.settings import Settings, load_settings
from earmark_core.settings.loading import variable_name

CALLED_BY_PYTHON = ("__aenter__", "__aexit__")


def definitions(modules):
    """The functions and classes among the modules' names, and the classes' members."""
    described = {}
    for module, names in modules.items():
        for name in names:
            value = getattr(import_module(module), name, None)
            if inspect.isfunction(value):
                described[f"{module}.{name}"] = _function(value)
            elif inspect.isclass(value):
                described[f"{module}.{name}"] = _class(value)
                described |= {f"{module}.{name}.{key}": each for key, each in _members(value)}
    return described


def _function(function):
    return {"async": inspect.iscoroutinefunction(function), "parameters": _parameters(function)}


def _class(cls):
    described = {"bases": [base.__name__ for base in cls.__mro__ if issubclass(base, Exception)]}
    if is_typeddict(cls):
        keys = cls.__annotations__
        parameters = [_parameter(key, "KEYWORD_ONLY", key in cls.__required_keys__) for key in keys]
        return described | {"parameters": parameters}
    if not issubclass(cls, Enum) and inspect.isfunction(cls.__init__):
        return described | {"parameters": _parameters(cls)}
    return described


def _members(cls):
    if issubclass(cls, Enum):
        yield from ((name, {"value": each.value}) for name, each in cls.__members__.items())
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else []
    for name in [*getattr(cls, "model_fields", []), *(field.name for field in fields)]:
        yield name, {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("earmark"):
            for name, member in vars(base).items():
                if name.startswith("_") and name not in CALLED_BY_PYTHON:
                    continue
                if isinstance(member, property):
                    yield name, {}
                elif inspect.isroutine(member) and not name.startswith("model_"):
                    yield name, _function(getattr(base, name))


def _parameters(function):
    return [
        _parameter(each.name, each.kind.name, each.default is each.empty, each.default)
        for each in inspect.signature(function).parameters.values()
    ]


def _parameter(name, kind, required, default=None):
    required = required and not kind.startswith("VAR_")
    return {"name": name, "kind": kind, "required": required, "default": _plain(default)}


def _plain(default):
    return default if isinstance(default, str | int | float) else None


def commands():
    described = {}

    def add(path, command):
        described[path] = [_flag(parameter) for parameter in command.params]
        for name, subcommand in getattr(command, "commands", {}).items():
            add(f"{path} {name}", subcommand)

    for name in COMMANDS:
        root = typer.main.get_command(build_app(name))
        described["earmark"] = [_flag(parameter) for parameter in root.params]
        add(f"earmark {name}", root.commands[name])
    return described


def _flag(parameter):
    is_option = parameter.param_type_name == "option"
    return {
        "spellings": [*parameter.opts, *parameter.secondary_opts] if is_option else [],
        "required": parameter.required,
        "default": _plain(parameter.default),
        "takes_a_value": not getattr(parameter, "is_flag", False),
        "repeats": parameter.multiple or parameter.nargs == -1,
        "choices": [str(choice) for choice in parameter.type_descriptor.choices or []],
    }


def settings():
    """By variable: the value that was read from the environment, and the choices that it has."""
    loaded = load_settings()
    return {
        variable_name(name): {
            "field": name,
            "value": _revealed(getattr(loaded, name)),
            "choices": _choices(field.annotation),
        }
        for name, field in Settings.model_fields.items()
    }


def _revealed(value):
    if isinstance(value, list):
        return [_revealed(each) for each in value]
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    return to_jsonable_python(value, fallback=str)


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


if __name__ == "__main__":
    asked = json.load(sys.stdin)
    surface = {
        "origins": {package: find_spec(package).origin for package in asked["packages"]},
        "definitions": definitions(asked["modules"]),
        "commands": commands(),
        "settings": settings(),
    }
    json.dump(surface, sys.stdout)
