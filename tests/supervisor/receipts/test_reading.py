"""Each form of receipt is read as the one neutral result."""

import json
from datetime import UTC, datetime
from uuid import uuid4

from earmark_contracts.results import Failure, Result, Speech
from earmark_contracts.status import Cause
from earmark_contracts.warnings import TranscriptionWarning
from earmark_core.speech.stored_transcripts import unpack
from earmark_supervisor.receipts.reading import Receipt, read
from earmark_supervisor.receipts.transcripts import to_stored

WORDS = [{"text": "Hello", "type": "word"}]


def report_of(body):
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    return read(Receipt(uuid4(), "poll", body, None, None, datetime.now(UTC), None, uuid4()), [])


def transcript_of(report):
    return unpack(to_stored(report.outcome, report.words, 9.0).body_gzip)


def test_a_result_keeps_its_warnings_and_its_untimed_words_stay_bytes():
    warning = TranscriptionWarning(code="no_word_times", message="The model gave no times.")

    report = report_of(Result(text="Hello", words=WORDS, warnings=[warning], job_id="j").encode())

    assert (report.outcome.warnings, report.provider_job_id) == ([warning], "j")
    assert json.loads(bytes(report.words)) == list(transcript_of(report).words) == WORDS


def test_channels_are_merged_whatever_text_comes_beside_them():
    channels = [Speech(text=text, channel_index=n) for n, text in enumerate(["Left.", "Right."])]

    report = report_of(Result(text="", channels=channels).encode())

    assert transcript_of(report).text == "Left. Right."


def test_a_failure_keeps_its_code():
    report = report_of(Failure(code="too_short", message="It is too short.").encode())

    assert report.outcome == Cause(code="too_short", message="It is too short.")


def test_a_provider_may_still_answer_in_elevenlabs_form():
    result = {"text": "Hello", "words": WORDS, "transcription_id": "j", "audio_duration_secs": 2}

    report = report_of(result)
    failure = report_of({"type": "webhook_error", "error_message": "It broke."})

    assert (report.provider_job_id, transcript_of(report).duration_seconds) == ("j", 2)
    assert failure.outcome == Cause(code="provider_error", message="It broke.")
