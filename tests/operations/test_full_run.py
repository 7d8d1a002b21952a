"""What real processes at debug level leave in their logs and send to a collector."""

import json

import pytest

from tests.operations.full_run import TRACE_IDS, full_run
from tests.support.stores import run_blocking, stack_folder

pytestmark = pytest.mark.long

SERVICES = {"api", "ingest", "relay", "supervisor", "kickoff", "notifier", "engine"}


@pytest.fixture(scope="module")
def run(kafka_settings):
    with stack_folder() as folder:
        yield run_blocking(full_run(folder, kafka_settings))


def spans_of(run, provider):
    return [each for each in run.spans if each[1].trace_id.hex() == TRACE_IDS[provider]]


def test_one_trace_runs_through_every_service_to_the_clients_webhook(run):
    spans = spans_of(run, "local")

    assert {service for service, _ in spans} == SERVICES
    ids = {span.span_id.hex() for _, span in spans}
    assert {span.parent_span_id.hex() for _, span in spans} - ids == {"ab" * 8}
    parents = [headers["traceparent"].split("-") for headers in run.deliveries]
    assert {trace_id for _, trace_id, _, _ in parents} == set(TRACE_IDS.values())
    assert any(span_id in ids for _, _, span_id, _ in parents)


def test_across_elevenlabs_the_trace_goes_on_and_links_to_the_arrival_of_its_webhook(run):
    spans = spans_of(run, "elevenlabs")

    assert {service for service, _ in spans} == SERVICES - {"ingest", "engine"}
    [link] = next(span.links for _, span in spans if span.name == "verify receipt")
    assert [service for service, span in run.spans if span.span_id == link.span_id] == ["ingest"]


def test_no_log_or_span_holds_a_secret_a_signed_url_or_a_transcript(run):
    outputs = run.logs | {"spans": str(run.spans)}
    outputs |= {name: result.stdout + result.stderr for name, result in run.commands.items()}

    assert outputs.keys() >= SERVICES
    assert '"level": "debug"' in outputs["api"]
    assert "invalid_api_key" in outputs["kickoff"]
    assert [(name, it) for name, text in outputs.items() for it in run.private if it in text] == []


def test_records_are_json_and_carry_the_ids_and_the_trace(run):
    logs = run.logs
    records = {name: list(map(json.loads, logs[name].splitlines())) for name in SERVICES}
    transcription = run.transcriptions["elevenlabs"]

    def record_of(service, event):
        return next(record for record in records[service] if record["event"] == event)

    accepted = record_of("kickoff", "accepted")
    for record in (accepted, record_of("supervisor", "transcription completed")):
        assert record["recording_id"] == str(transcription.recording_id)
        assert record["transcription_id"] == str(transcription.id)
        assert record["attempt_id"] == accepted["attempt_id"]
        assert TRACE_IDS["elevenlabs"] in record["traceparent"]


def test_status_and_doctor_see_the_data_folders_running_stack(run):
    status, doctor = (json.loads(run.commands[name].stdout) for name in ("status", "doctor"))

    assert (status["healthy"], status["last_day"]["completed"]) == (True, 2)
    passed = {finding["check"] for finding in doctor if finding["outcome"] == "ok"}
    assert passed >= {"settings", "api", "postgres", "kafka", "engine", "elevenlabs"}


def test_once_the_stack_has_stopped_status_says_so_and_receipts_can_still_be_read(run):
    status = run.earmark.run("status")
    rejected = run.earmark.output("receipts", "list", "--verdict", "rejected")

    assert status.returncode == 1
    assert "Earmark is not running" in status.stdout
    assert "no secret matches" in rejected
