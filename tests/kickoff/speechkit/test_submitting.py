import base64
import json
import random
import tracemalloc
from datetime import timedelta
from uuid import uuid4

import pytest
from aiohttp import web
from google.rpc import code_pb2 as codes

from earmark_contracts.options import Options
from earmark_core.settings import Settings
from earmark_kickoff.providers import configured_providers
from earmark_kickoff.providers.calling import provider_session
from earmark_kickoff.providers.interface import (
    Audio,
    BadAccount,
    BadAudio,
    Job,
    Limited,
    ProviderError,
    Refusal,
    Unavailable,
    UnknownOutcome,
    Unprepared,
)
from earmark_kickoff.providers.speechkit.request import LARGEST_AUDIO, Request
from tests.support.fake_speechkit import refusal


def job_of(*parts, size=None, **options):
    """A part that is an exception is raised when its turn comes."""

    async def measure():
        return size or sum(map(len, parts))

    async def chunks():
        for part in parts:
            if isinstance(part, Exception):
                raise part
            yield part

    audio = Audio("audio.ogg", "audio/ogg", measure, chunks, url=None)
    return Job(uuid4(), Options(**options), audio, timedelta(seconds=30), trace=None)


@pytest.fixture
async def submit(speechkit):
    """Returns the error of a submit, with `local` as the only other provider."""
    local = {"engine_url": "http://127.0.0.1", "engine_api_key": "unused"}
    settings = Settings(**speechkit.settings, **local, providers=["speechkit", "local"])
    async with provider_session() as http:

        async def submit(job):
            with pytest.raises(ProviderError) as raised:
                await configured_providers(settings, http)["speechkit"].submit(job)
            return raised.value

        yield submit


@pytest.mark.parametrize("sizes", [(3,), (1,), (2,), (1, 1, 1, 1), (4, 0, 7), (2**20, 2**20, 5)])
async def test_the_body_holds_the_audio_however_it_is_chunked(sizes):
    parts = [random.Random(size).randbytes(size) for size in sizes]
    request = await Request.of(job_of(*parts), 'a "model"')

    body = b"".join([chunk async for chunk in request.chunks()])

    assert len(body) == request.size
    assert base64.b64decode(json.loads(body)["content"], validate=True) == b"".join(parts)


async def test_the_largest_audio_is_never_whole_in_memory():
    request = await Request.of(job_of(*[bytes(10**6)] * 60), "general")

    tracemalloc.start()
    sent = sum([len(chunk) async for chunk in request.chunks()])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert sent > LARGEST_AUDIO
    assert peak < LARGEST_AUDIO / 5


async def test_audio_past_the_limit_is_not_sent(submit, speechkit):
    error = await submit(job_of(size=LARGEST_AUDIO + 1))

    assert error.cause.code == "audio_too_large"
    assert "up to 60 MB of Ogg Opus, and this recording makes 60,000,001 bytes" in str(error)
    assert speechkit.submits == 0


async def test_a_job_fails_only_where_no_other_provider_has_its_options(submit):
    assert type(await submit(job_of(b"x", language="ja"))) is Refusal
    assert type(await submit(job_of(b"x", language="ja", diarize=True))) is BadAudio


async def test_a_store_that_fails_in_mid_upload_is_no_unknown_outcome(submit, speechkit):
    error = await submit(job_of(b"abc", OSError("The disk is gone."), size=6))

    assert type(error) is Unprepared
    assert speechkit.submits == 0


async def test_each_answer_is_sorted_by_whether_the_job_may_have_been_taken(submit, speechkit):
    cases = [
        (refusal(codes.RESOURCE_EXHAUSTED), Limited),
        (refusal(codes.UNAVAILABLE), Unavailable),
        (refusal(codes.PERMISSION_DENIED), BadAccount),
        (refusal(codes.FAILED_PRECONDITION), BadAccount),
        (refusal(codes.INVALID_ARGUMENT), Refusal),
        (web.Response(status=413, text="<html>"), Refusal),
        (refusal(codes.DEADLINE_EXCEEDED), UnknownOutcome),
        (refusal(codes.CANCELLED), UnknownOutcome),
        (refusal(codes.UNKNOWN), UnknownOutcome),
        (web.Response(status=502, text="<html>"), UnknownOutcome),
        (web.Response(text="<html>"), UnknownOutcome),
        (web.json_response({}), UnknownOutcome),
    ]
    speechkit.submit_answers.extend(answer for answer, _ in cases)

    assert [type(await submit(job_of(b"x"))) for _ in cases] == [kind for _, kind in cases]
