"""A program written against the release finds its imports, calls, flags and settings."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.upgrade import breaks, surface

STABLE_SIGNATURES = ("earmark.client", "earmark_contracts", "earmark_kickoff.providers.interface")
# Importing it prints the OpenAPI document.
SCRIPTS = {"earmark_api.__main__"}


@pytest.fixture(scope="module")
def variables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")
    (file := folder / "kafka.pem").touch()
    text = Path(__file__).with_name("settings.txt").read_text().format(folder=folder, file=file)
    return dict(line.split("=", 1) for line in text.splitlines() if not line.startswith("#"))


@pytest.fixture(scope="module")
def stable_modules(release):
    modules = release.modules().items()
    return {module: names for module, names in modules if module.startswith(STABLE_SIGNATURES)}


@pytest.fixture(scope="module")
def released(release, stable_modules, variables):
    asked = {"packages": list(release.packages), "modules": stable_modules}
    return release.run(surface, asked, **variables)


def test_it_is_the_released_code_that_is_compared_with_todays(release, released):
    assert len(released["origins"]) == 10
    for package, origin in released["origins"].items():
        assert Path(origin).is_relative_to(release.folder)
        assert not Path(find_spec(package).origin).is_relative_to(release.folder)


def test_every_module_imports_with_the_names_that_it_had(release):
    modules, missing = release.modules(), []
    assert modules["earmark.client"] == ["ApiError", "Client", "Unreachable"]
    assert modules["earmark_supervisor.decide"] == ["decide"]

    for path in modules.keys() - SCRIPTS:
        try:
            module = import_module(path)
        except ImportError as error:
            missing.append(f"{path}: {error}")
        else:
            missing += [f"{path}.{name}" for name in modules[path] if not hasattr(module, name)]

    assert sorted(missing) == []
    assert all(map(find_spec, SCRIPTS))


def test_the_client_the_contracts_and_the_provider_interface_take_the_same_calls(
    released, stable_modules
):
    old = released["definitions"]
    assert old["earmark.client.Client.upload"]["async"]

    assert list(breaks.in_definitions(old, surface.definitions(stable_modules))) == []


def test_every_command_takes_the_flags_that_it_took(released):
    assert released["commands"]["earmark dlq replay"]

    assert list(breaks.in_commands(released["commands"], surface.commands())) == []


def test_every_setting_is_read_as_it_was(released, variables, monkeypatch):
    assert variables.keys() == released["settings"].keys()
    for name, value in variables.items():
        monkeypatch.setenv(name, value)

    today = surface.settings()

    for name, was in released["settings"].items():
        assert name in today
        assert (today[name]["field"], today[name]["value"]) == (was["field"], was["value"]), name
        assert set(today[name]["choices"] or was["choices"]) >= set(was["choices"]), name


def fetch(id, wait=5, *, format="txt"): ...


async def awaited(id, wait=5, *, format="txt"): ...


@pytest.mark.parametrize(
    ("today", "reports"),
    [
        (lambda id, wait=5, format="txt", width=None, **more: None, []),
        (lambda id, wait=5: None, ["format is gone"]),
        (lambda id, *, wait=5, format="txt": None, ["wait has left its place"]),
        (lambda id, wait, *, format="txt": None, ["wait is now required"]),
        (lambda id, wait=9, *, format="txt": None, ["the default of wait was 5, and is 9"]),
        (lambda id, wait=5, *, format="txt", org: None, ["org is new and required"]),
        (awaited, ["async was False, and is True"]),
    ],
)
def test_a_changed_signature_is_noticed(today, reports, monkeypatch):
    old = surface.definitions({__name__: ["fetch"]})
    monkeypatch.setitem(globals(), "fetch", today)

    found = breaks.in_definitions(old, surface.definitions({__name__: ["fetch"]}))

    assert [line.partition(": ")[2] for line in found] == reports


@pytest.mark.parametrize(
    ("change", "report"),
    [
        ({"spellings": ["--kind"]}, "--role is gone"),
        ({"required": True}, "--role is now required"),
        ({"choices": ["user"]}, "--role takes only ['user']"),
        ({"takes_a_value": False}, "--role takes another number of values"),
    ],
)
def test_a_changed_flag_is_noticed(released, change, report):
    old = {"token": released["commands"]["earmark token"]}
    new = {
        "token": [each | change if "--role" in each["spellings"] else each for each in old["token"]]
    }

    assert list(breaks.in_commands(old, new)) == [f"token: {report}"]
