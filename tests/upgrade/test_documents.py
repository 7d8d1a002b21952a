"""Today's OpenAPI and AsyncAPI documents hold all that the release's did."""

import json
from functools import reduce

import pytest

from tests.upgrade.documents import Comparison
from tests.upgrade.release import ROOT

GONE = object()
LIST = ["paths", "/v1/transcriptions", "get"]
REQUEST = ["components", "schemas", "TranscriptionRequest"]
ANSWER = ["components", "schemas", "Transcription"]
STATUSES = ["components", "schemas", "Status", "enum"]
NEW_PARAMETER = {"name": "scope", "in": "query", "schema": {"type": "string"}}


def read(root, name):
    return json.loads((root / "contracts" / f"{name}.json").read_bytes())


@pytest.mark.parametrize("name", ["openapi", "asyncapi"])
def test_the_document_holds_all_that_it_did(release, name):
    assert list(Comparison(read(release.folder, name), read(ROOT, name)).breaks()) == []


def breaks_after(release, name, path, value):
    """A value for a list is appended to it."""
    changed = read(release.folder, name)
    parent = reduce(lambda node, key: node[key], path[:-1], changed)
    if value is GONE:
        del parent[path[-1]]
    elif isinstance(parent.get(path[-1]), list):
        parent[path[-1]].append(value)
    else:
        parent[path[-1]] = value
    return list(Comparison(read(release.folder, name), changed).breaks())


@pytest.mark.parametrize(
    ("name", "path", "value", "report"),
    [
        ("openapi", LIST[:2], GONE, "/v1/transcriptions is gone"),
        ("openapi", [*LIST, "operationId"], "other", "and is 'other'"),
        ("openapi", [*LIST, "parameters", 0], GONE, "cursor in query is gone"),
        ("openapi", [*LIST, "parameters"], NEW_PARAMETER | {"required": True}, "new and required"),
        ("openapi", [*LIST, "responses", "401"], GONE, "401 is gone"),
        ("openapi", [*REQUEST, "required"], ["language"], "language is now required"),
        ("openapi", [*REQUEST, "properties", "priority", "maximum"], 9, "and is 9"),
        ("openapi", [*REQUEST, "properties", "language", "anyOf", 1], GONE, "was 'null'"),
        ("openapi", [*REQUEST, "properties", "priority", "default"], GONE, "default was 50"),
        ("openapi", [*ANSWER, "properties", "error"], GONE, "error is gone"),
        ("openapi", [*ANSWER, "properties", "attempts", "type"], "string", "and is 'string'"),
        ("openapi", [*ANSWER, "required", 0], GONE, "id is no longer always there"),
        ("openapi", [*STATUSES, 0], GONE, "has lost 'queued'"),
        ("asyncapi", [*STATUSES, 0], GONE, "has lost 'queued'"),
        ("asyncapi", ["channels", "kickoff-jobs", "address"], "jobs", "and is 'jobs'"),
        ("asyncapi", ["channels", "kickoff-jobs", "messages", "PollRequested"], GONE, "is gone"),
    ],
)
def test_a_break_is_noticed(release, name, path, value, report):
    assert report in "\n".join(breaks_after(release, name, path, value))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ([*LIST, "description"], "Other words."),
        ([*LIST, "parameters"], NEW_PARAMETER),
        ([*REQUEST, "properties", "model"], {"type": "string"}),
        ([*REQUEST, "properties", "priority", "maximum"], 1000),
        ([*ANSWER, "properties", "progress"], {"type": "number"}),
        ([*ANSWER, "required"], "progress"),
        (STATUSES, "paused"),
    ],
)
def test_an_addition_is_no_break(release, path, value):
    assert breaks_after(release, "openapi", path, value) == []
