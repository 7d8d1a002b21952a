import asyncio
import json
from uuid import uuid4

import pytest
from structlog.testing import capture_logs

from earmark.stack.ports import free_port
from earmark_api.http import rate_limits
from earmark_api.http.backend import BACKEND
from earmark_api.transcriptions import routes as transcriptions
from earmark_api.upkeep import tidy


async def test_unknown_routes_methods_and_ids_get_problem_details(alice):
    assert (await alice.get("/v2/things")).is_problem(404, "not_found")
    assert (await alice.get("/v1/transcriptions/42")).is_problem(404, "not_found")
    assert (await alice.get(f"/v1/transcriptions/{uuid4()}")).is_problem(404, "not_found")
    wrong_method = await alice.delete("/v1/transcriptions")
    assert wrong_method.is_problem(405, "method_not_allowed")
    assert wrong_method.headers["Allow"] == "GET,POST"
    assert wrong_method["instance"] == "/v1/transcriptions"


async def test_a_crash_is_a_problem_that_gives_nothing_away(alice, monkeypatch):
    monkeypatch.setattr(transcriptions.sql, "page", "SELECT a_hidden_column")

    answer = await alice.get("/v1/transcriptions")

    assert answer.is_problem(500, "internal_error")
    assert "hidden" not in answer.text


async def test_without_postgres_the_answer_is_503_with_retry_after(make_api):
    api = await make_api(database_url=f"postgresql://nobody@127.0.0.1:{free_port()}/nothing")

    answer = await api.user().get("/v1/recordings")

    assert answer.is_problem(503, "unavailable")
    assert int(answer.headers["Retry-After"]) > 0


async def test_the_log_has_no_query_string(alice):
    with capture_logs() as lines:
        await alice.get("/audio/recordings/1?signature=hush")

    (line,) = (line for line in lines if line["event"] == "request")
    assert (line["path"], line["status"]) == ("/audio/recordings/1", 403)
    assert "hush" not in str(lines)


@pytest.mark.parametrize("blocks", [100, 3])
async def test_the_rate_limit_holds_across_replicas(make_api, monkeypatch, blocks):
    monkeypatch.setattr(rate_limits, "_BLOCKS", blocks)
    replicas = [await make_api(rate_limit_per_minute=10) for _ in range(2)]

    answers = await asyncio.gather(*(api.user().get("/v1/recordings") for api in replicas * 15))

    assert sorted(answer.status for answer in answers) == [200] * 10 + [429] * 20
    refused = max(answers, key=lambda answer: answer.status)
    assert refused.is_problem(429, "rate_limited")
    assert refused.headers["RateLimit-Remaining"] == "0"
    assert 1 <= int(refused.headers["Retry-After"]) <= 60
    assert (await replicas[0].user("bob").get("/v1/recordings")).status == 200


async def test_the_remaining_count_falls_by_one_on_errors_too(make_api):
    alice = (await make_api(rate_limit_per_minute=600)).user()

    answers = [await alice.get(path) for path in ["/v1/recordings", "/v1/recordings/x"] * 5]

    remaining = [int(answer.headers["RateLimit-Remaining"]) for answer in answers]
    assert remaining == list(range(599, 589, -1))
    assert {answer.headers["RateLimit-Limit"] for answer in answers} == {"600"}


async def test_a_new_minute_brings_a_new_allowance_and_old_ones_are_pruned(make_api):
    first, second = [await make_api(rate_limit_per_minute=1) for _ in range(2)]
    for name in ("alice", "bob"):
        await first.user(name).get("/v1/recordings")
    await first.database.fetch("UPDATE rate_limits SET resets_at = now()")

    assert (await second.user("alice").get("/v1/recordings")).status == 200
    await tidy(second.service.app[BACKEND])
    assert await first.value("SELECT array_agg(user_id) FROM rate_limits") == ["alice"]


async def test_a_service_spends_the_allowance_of_each_user_that_it_acts_for(make_api):
    service = (await make_api(rate_limit_per_minute=1)).user("gateway", role="service")

    answers = [await service.get(f"/v1/recordings?user_id={user}") for user in (1, 2, 1)]

    assert [answer.status for answer in answers] == [200, 200, 429]


async def test_cors_is_open_to_the_listed_origins_only(make_api):
    app = "https://app.example"
    closed, opened = await make_api(), await make_api(cors_origins=f"{app}/, https://b.example")

    async def preflight(api, origin):
        headers = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        return await api.holding(None).request("OPTIONS", "/v1/recordings", headers=headers)

    allowed = await preflight(opened, app)
    assert (allowed.status, allowed.headers["Access-Control-Allow-Origin"]) == (204, app)
    assert "Idempotency-Key" in allowed.headers["Access-Control-Allow-Headers"]
    refusal = await opened.holding(None).get("/v1/recordings", headers={"Origin": app})
    assert (refusal.status, refusal.headers["Access-Control-Allow-Origin"]) == (401, app)
    for answer in (await preflight(opened, "https://else.example"), await preflight(closed, app)):
        assert "Access-Control-Allow-Origin" not in answer.headers


async def test_json_is_read_as_people_send_it(alice):
    for encoding, content_type in [
        ("utf-8-sig", "application/json"),
        ("utf-8-sig", "application/json; charset=utf-8"),
        ("utf-8", 'Application/JSON;charset="UTF-8"'),
        ("utf-8", "application/x-www-form-urlencoded"),
        ("utf-16", "application/json"),
        ("utf-16-le", "application/json; charset=utf-16"),
        ("cp1252", "application/json; charset=windows-1252"),
    ]:
        fields = {"recording_id": (await alice.recording())["id"], "metadata": {"at": "café €"}}
        body = json.dumps(fields, ensure_ascii=False, indent=1).replace("\n", "\r\n")

        answer = await alice.post(
            "/v1/transcriptions", data=body.encode(encoding), headers={"Content-Type": content_type}
        )

        assert answer.json.get("metadata") == {"at": "café €"}, (encoding, answer.body)


async def test_a_language_is_taken_in_any_usual_spelling(api, alice):
    for sent, kept in {"EN": "en", "en-US": "en", "eng": "eng", " zh_Hant_TW": "zh"}.items():
        id = (await alice.transcription(language=sent))["id"]

        options = await api.value("SELECT options FROM transcriptions WHERE id = $1", id)
        assert options["language"] == kept


async def test_a_whole_number_may_have_a_point(alice):
    assert (await alice.transcription(priority=70.0))["priority"] == 70


async def test_a_wrong_field_is_a_422_that_names_it(alice):
    valid = {"recording_id": (await alice.recording())["id"]}
    for fields, name, hint in [
        ({"langauge": "en"}, "langauge", "Did you mean language?"),
        ({"language": "English"}, "language", "en-US"),
        ({"priority": 101}, "priority", "100"),
        ({"priority": 70.5}, "priority", "integer"),
        ({"priority": True}, "priority", "integer"),
        ({"recording_id": "7"}, "recording_id", "UUID"),
        ({"keyterms": ["fine", "<b>"]}, "keyterms.1", "may not hold"),
        ({"keyterms": ["a b c d e f"]}, "keyterms.0", "five words"),
        ({"metadata": {"a": "é" * 8192}}, "metadata", "16384"),
        ({"metadata": {"a": float("nan")}}, "metadata", "finite"),
        ({"multichannel": True, "diarize": True}, "", "does not go with"),
        ({"audio_url": "x"}, "", "exactly one"),
    ]:
        answer = await alice.post("/v1/transcriptions", json=valid | fields)

        assert answer.is_problem(422, "invalid_request")
        assert answer["errors"][0]["field"] == name
        assert name in answer["detail"] and hint in answer["detail"]


async def test_a_wrong_query_parameter_is_a_422_that_names_it(alice):
    for query in ("stauts=queued", "status=done", "limit=101", "cursor=x", "limit=1&limit=2"):
        answer = await alice.get(f"/v1/transcriptions?{query}")

        assert answer.is_problem(422, "invalid_request")
        assert answer["errors"][0]["field"] == query.partition("=")[0]


async def test_a_body_that_is_not_json_or_is_past_a_limit_is_refused(alice):
    id = (await alice.recording())["id"]

    def nested(levels):
        inner = '{"a":' * (levels - 1) + "1" + "}" * (levels - 1)
        return f'{{"recording_id": "{id}", "metadata": {inner}}}'.encode()

    async def endless():
        for _ in range(64):
            yield b" " * 2**15

    async def post(data, **headers):
        return await alice.post("/v1/transcriptions", data=data, headers=headers)

    assert (await post(b"{'a': 1}")).is_problem(400, "malformed_body")
    assert (await post('{"a": "é"}'.encode("latin-1"))).is_problem(400, "malformed_body")
    assert (await post(b'{"metadata": {"a": "\\ud800"}}')).is_problem(400, "malformed_body")
    assert (await post(b"[]")).is_problem(422, "invalid_request")
    assert (await post(endless())).is_problem(413, "too_large")
    unknown = {"Content-Type": "application/json; charset=hex"}
    assert (await post(b"{}", **unknown)).is_problem(415, "unknown_charset")
    assert (await post(nested(33))).is_problem(422, "too_deep")
    assert (await post(nested(50_000))).is_problem(422, "too_deep")
    assert (await post(nested(32))).status == 201
