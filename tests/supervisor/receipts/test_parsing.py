"""The quick way through a receipt stores what the slow one would, or leaves it to that one."""

import gzip
import json

import pytest

from earmark_contracts.elevenlabs import Result
from earmark_core.speech.stored_transcripts import size_of, unpack
from earmark_supervisor.receipts.parsing import parse
from earmark_supervisor.receipts.transcripts import to_stored

WORDS = [
    {"text": "Grüße", "start": 0, "end": 0.5, "type": "word", "speaker_id": "a", "logprob": -0.1},
    {"text": " ", "start": None, "end": None, "type": "spacing"},
    {"text": 'a\0"b', "type": "word", "characters": [{"text": "a", "start": 1.0, "end": 1.1}]},
]
RESULT = {"text": 'Grüße a\0"b', "language_code": "deu", "words": WORDS}


def webhook(result, **format):
    return json.dumps({"data": {"request_id": "r", "transcription": result}}, **format).encode()


def stored(body):
    payload, words = parse(body, is_webhook=True)
    result = Result.model_validate(payload["data"]["transcription"])
    return to_stored(result, words, 2.0).body_gzip


@pytest.mark.parametrize("format", [{}, {"indent": 3}, {"ensure_ascii": False}], ids=str)
def test_sound_words_stay_bytes_and_are_stored_as_parsed_ones_are(format):
    body = webhook(RESULT, **format)
    slowly = to_stored(Result.model_validate(RESULT), None, 2.0).body_gzip

    assert parse(body, is_webhook=True).words is not None
    assert json.loads(gzip.decompress(stored(body))) == json.loads(gzip.decompress(slowly))


def test_a_fetched_result_has_no_envelope():
    payload, words = parse(json.dumps(RESULT).encode(), is_webhook=False)

    assert payload == {"text": RESULT["text"], "language_code": "deu"}
    assert json.loads(bytes(words)) == WORDS


@pytest.mark.parametrize(
    "change",
    [
        {"words": [{"text": "a", "type": "word", "novel": 1}]},
        {"words": [{"text": "\ud800", "type": "word"}]},
        {"words": [{"text": "a", "type": "word", "start": float("nan")}]},
        {"words": [{"text": "a", "type": "word", "start": "1.5"}]},
        {"text": None},
        {"transcripts": [RESULT]},
    ],
    ids=ascii,
)
def test_anything_unusual_is_parsed_whole_and_stored_as_strict_json(change):
    body = webhook(RESULT | change)

    assert parse(body, is_webhook=True).words is None
    assert json.loads(gzip.decompress(stored(body)).decode(), parse_constant=pytest.fail)["words"]


def test_a_byte_that_is_not_utf8_is_not_stored():
    body = webhook(RESULT, ensure_ascii=False).replace(
        b'"speaker_id": "a"', b'"speaker_id": "\xff"'
    )

    assert json.loads(gzip.decompress(stored(body)).decode())["words"][0]["speaker_id"] == "\ufffd"


def test_a_stored_transcript_can_be_walked_again_and_again():
    body_gzip = stored(webhook(RESULT))
    transcript = unpack(body_gzip)

    assert (transcript.text, transcript.duration_seconds) == (RESULT["text"], 2.0)
    assert len(transcript.words) == 3
    assert list(transcript.words) == list(transcript.words) == WORDS
    assert size_of(body_gzip) == len(gzip.decompress(body_gzip))
