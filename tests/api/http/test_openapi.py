"""What the OpenAPI document drives, so that a new route is covered as soon as it is declared."""

import asyncio
import json
import os
import re
import socket
import sys
from pathlib import Path

import pytest
from openapi_spec_validator import validate

from earmark_api.http.openapi import document
from earmark_api.service import ROUTES
from earmark_core.security import address_guard
from tests.api.harness import SECRET, transcript_of
from tests.api.uploads import tus

DOCUMENT = document(ROUTES)
OPERATIONS = [
    (method.upper(), path, operation)
    for path, methods in DOCUMENT["paths"].items()
    for method, operation in methods.items()
]
PRIVATE = "quokka"
# Their rights and refusals follow rules of their own, which their own tests hold.
TESTED_APART = ("API keys", "OpenAI", "Uploads")
SUBSCRIPTIONS = "/v1/webhook-subscriptions"
# Schemathesis does not know tus's name for plain bytes.
HOOKS = """
import schemathesis
schemathesis.serializer.alias("application/offset+octet-stream", "application/octet-stream")
"""
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)


@pytest.fixture(autouse=True)
def _nothing_is_dialled(monkeypatch):
    """Whatever URL a request carries, the guard refuses its address, and no name is looked up."""
    resolve = socket.getaddrinfo

    def only_loopback(host, *arguments, **options):
        if host not in ("127.0.0.1", "localhost"):
            raise socket.gaierror(socket.EAI_NONAME, "not looked up")
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setattr(address_guard, "why_forbidden", lambda *_: "test's")


@pytest.fixture
def api_settings(api_settings):
    return api_settings | {"encryption_key": [SECRET]}


@pytest.fixture
async def belongings(api, alice):
    """Alice's ids, by the path that leads to them. A new kind of resource adds one here."""
    recording = await alice.recording(filename=PRIVATE, external_id=PRIVATE)
    transcription = await alice.transcription(
        recording_id=recording["id"], metadata={"who": PRIVATE}
    )
    await api.complete(transcription, transcript_of(f"Hello {PRIVATE}."))
    # No notifier runs here, so nothing is sent to it.
    subscription = await alice.post(SUBSCRIPTIONS, json={"url": f"https://{PRIVATE}.example"})
    await alice.post(f"{SUBSCRIPTIONS}/{subscription['id']}/test")
    live = await alice.post("/v1/live-sessions", json={"encoding": "mulaw", "filename": PRIVATE})
    # Over, so that no request waits for its end.
    await api.database.fetch("UPDATE live_sessions SET status = 'failed'")
    return {
        "/v1/live-sessions/": live["id"],
        "/v1/recordings/": recording["id"],
        "/v1/transcriptions/": transcription["id"],
        f"{SUBSCRIPTIONS}/": subscription["id"],
    }


def test_the_committed_document_is_current_and_valid():
    committed = json.loads((Path(__file__).parents[3] / "contracts/openapi.json").read_text())

    assert committed == DOCUMENT, "Run: python -m earmark_api > contracts/openapi.json"
    validate(committed)


async def test_the_document_and_its_reference_are_served_with_nothing_from_elsewhere(api):
    anyone = api.holding(None)
    page = (await anyone.get("/docs")).text

    assert (await anyone.get("/openapi.json")).json == DOCUMENT
    links = re.findall(r'(?:href|src)="([^"]*)"', page)
    assert links and all(link.startswith("docs/") for link in links)
    assert (await anyone.get("/docs/index.html")).status == 404


def aimed_at(belongings, path, operation):
    """A request that names Alice's things wherever it can, and whether it does name one."""
    recording_id = belongings["/v1/recordings/"]
    naming = {"recording_id": recording_id, "profile_cue_recording_id": recording_id}
    if "{" in path and "x-role" not in operation:
        assert path.partition("{")[0] in belongings, f"Add what {path} is about to `belongings`."
    url = re.sub(
        r"{\w+}",
        belongings.get(path.partition("{")[0], recording_id),
        path.replace("{sequence}", "0"),
    )
    required = [each for each in operation.get("parameters", ()) if each.get("required")]
    params = {
        each["name"]: naming.get(each["name"], "hello")
        for each in required
        if each["in"] == "query"
    }
    body = None
    if "application/json" in operation.get("requestBody", {}).get("content", ()):
        reference = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"]
        fields = DOCUMENT["components"]["schemas"][reference.rpartition("/")[2]].get(
            "properties", ()
        )
        body = {name: value for name, value in naming.items() if name in fields}
        body |= {"encoding": "mulaw"} if "encoding" in fields else {}
    names_one = url != path or recording_id in str((params, body))
    return url, {"params": params, "json": body}, names_one


async def test_no_route_shows_or_changes_anothers_things(api, alice, belongings):
    strangers = [
        (api.user("bob"), 403),
        (api.user("alice", org="other"), 404),
        (api.user("alice", org="other", role="service"), 404),
    ]

    async def alices_view():
        return [(await alice.get(prefix + id)).json | {"audio_url": ""} for prefix, id in kinds]

    kinds = belongings.items()
    before = await alices_view()
    for method, path, operation in OPERATIONS:
        if operation["tags"][0] in TESTED_APART:
            continue
        url, options, names_one = aimed_at(belongings, path, operation)
        anonymous = await api.holding(None).request(method, url, **options)
        assert anonymous.is_problem(401, "unauthorized"), path
        for stranger, on_change in strangers:
            answer = await stranger.request(method, url, **options)
            if "x-role" in operation:
                assert answer.status == 403, path
            elif names_one:
                assert answer.status == (404 if method == "GET" else on_change), (method, path)
            shown = answer.text.replace(url, "")
            assert not any(each in shown for each in (PRIVATE, *belongings.values())), path
        if method == "GET" and "x-role" not in operation:
            # The same request works for its owner, so the refusals above were about the owner.
            assert (await alice.request(method, url, **options)).status in (200, 409), path
    assert await alices_view() == before


def with_real_ids(belongings, spare_recording, upload, spare_upload):
    """Made-up ids would reach nothing but the 404 of each route."""
    described = json.loads(json.dumps(DOCUMENT))
    recording_id = belongings["/v1/recordings/"]
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            for parameter in operation.get("parameters", ()):
                id = belongings.get(path.partition("{")[0])
                if id and parameter.get("in") == "path" and parameter["name"] != "sequence":
                    deletes = method == "delete" and id == recording_id
                    parameter["schema"]["enum"] = [spare_recording if deletes else id]
                elif parameter.get("name") == "secret":
                    parameter["schema"]["enum"] = [spare_upload if method == "delete" else upload]
                elif parameter.get("name", "").endswith("recording_id"):
                    parameter["schema"]["enum"] = [recording_id]
    for schema in described["components"]["schemas"].values():
        for name, field in schema.get("properties", {}).items():
            if name.endswith("recording_id") and schema.get("additionalProperties") is False:
                field["enum"] = [recording_id, spare_recording]
    # Anything else is a 403, which would hide the rest of the request.
    described["components"]["parameters"]["user_id"]["schema"]["enum"] = ["alice"]
    return described


@pytest.mark.long
@pytest.mark.timeout(900)
async def test_schemathesis_finds_no_5xx_and_nothing_outside_the_schema(
    api, alice, belongings, tmp_path
):
    uploads = [(await tus.begun(alice, 1000)).rpartition("/")[2] for _ in range(2)]
    described = with_real_ids(belongings, (await alice.recording())["id"], *uploads)
    (tmp_path / "openapi.json").write_text(json.dumps(described))
    (tmp_path / "hooks.py").write_text(HOOKS)
    operator = api.user("alice", role="operator")

    run = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "schemathesis.cli", "run", "openapi.json", "--url", api.url),
        *("--header", f"Authorization: Bearer {operator.token}", "--checks", CHECKS),
        *("--seed", "1", "--max-examples", "15", "--phases", "coverage,fuzzing"),
        *("--suppress-health-check", "all", "--generation-database", "none", "--no-color"),
        cwd=tmp_path,
        env=os.environ | {"SCHEMATHESIS_HOOKS": "hooks"},
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    report = (await run.communicate())[0].decode()

    assert run.returncode == 0, report
    assert f"Tested: {len(OPERATIONS)}\n" in report, report
