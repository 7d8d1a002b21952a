"""How the audio reaches ElevenLabs, whose fault a refusal is, and how its copy is erased."""

import pytest

from earmark_core.errors import EarmarkError
from earmark_core.runtime.service import running
from earmark_core.settings import Settings
from earmark_kickoff.providers.elevenlabs_errors import Detail
from earmark_kickoff.service import start
from tests.support.fake_elevenlabs import hold, refuse_with
from tests.support.waiting import until

PUBLIC = "https://earmark.example"
NO_DOWNLOAD = {"code": "bad_request", "message": "Failed to download the file."}


def sent(provider):
    return ["url" if "source_url" in job.form else "file" for job in provider.submits]


@pytest.mark.parametrize(
    ("detail", "blamed"),
    [
        ('{"code": "bad_request"}', "url"),
        ('{"status": "invalid_request"}', "url"),
        ('{"status": "something_new", "code": "bad_request"}', "url"),
        ('[{"loc": ["body", "source_url"], "msg": "Not HTTPS"}]', "url"),
        ('{"status": "invalid_audio", "code": "bad_request"}', "job"),
        ('{"status": "invalid_request", "code": "unsupported_model"}', "account"),
        ('[{"loc": ["body", "model_id"], "msg": "Unknown"}]', "account"),
        ('[{"loc": 1}, null]', None),
        ('{"code": ["bad_request"]}', None),
        ("<html>", None),
    ],
)
def test_an_error_is_blamed_by_its_most_specific_code(detail, blamed):
    read = Detail.of(f'{{"detail": {detail}}}'.encode())

    blames = [each for each in ("url", "job", "account") if getattr(read, f"blames_{each}")]
    assert blames == ([blamed] if blamed else [])


async def test_a_failed_download_is_followed_by_an_upload_in_the_same_attempt(make_stack, provider):
    stack = await make_stack(public_url=PUBLIC)
    provider.script.append(refuse_with(400, NO_DOWNLOAD))

    assert (await stack.reaches(await stack.request(), "completed"))["attempts"] == 1
    assert sent(provider) == ["url", "file"]


async def test_a_download_that_fails_after_acceptance_is_not_tried_again(make_stack, provider):
    stack = await make_stack(public_url=PUBLIC)
    provider.script.append(hold)
    id = await stack.request()

    await provider.deliver((await stack.job()).failure("Failed to download the file."))

    await stack.reaches(id, "completed")
    assert sent(provider) == ["url", "file"]


async def test_send_audio_upload_sends_no_url(make_stack, provider):
    stack = await make_stack(public_url=PUBLIC, send_audio="upload")

    await stack.reaches(await stack.request(), "completed")

    assert sent(provider) == ["file"]


async def test_send_audio_url_never_uploads_and_keeps_the_job_for_replay(make_stack, provider):
    stack = await make_stack(public_url=PUBLIC, send_audio="url")
    provider.script.append(refuse_with(400, NO_DOWNLOAD))

    failed = await stack.reaches(await stack.request(), "failed")

    assert "EARMARK_SEND_AUDIO" in failed["error"]["message"]
    assert await stack.column("SELECT error_code FROM dead_letters") == ["audio_url_refused"]
    assert sent(provider) == ["url"]
    assert provider.submits[0].form["source_url"].startswith(f"{PUBLIC}/audio/recordings/")


async def test_send_audio_url_with_no_url_to_give_does_not_start(provider):
    with pytest.raises(EarmarkError, match="EARMARK_PUBLIC_URL"):
        async with running("kickoff", start, Settings(send_audio="url", **provider.settings)):
            pass


async def test_an_unsupported_model_is_the_accounts_fault(stack, provider):
    provider.default = refuse_with(400, {"code": "unsupported_model", "message": "No such model."})

    await stack.reaches(await stack.request(), "failed")

    assert await stack.column("SELECT error_code FROM dead_letters") == ["unsupported_model"]


@pytest.mark.parametrize(("misses", "erasures"), [(1, 1), (4, 0)])
async def test_a_delete_that_answers_404_is_repeated_up_to_three_times(
    make_stack, provider, misses, erasures
):
    stack = await make_stack(retry_initial_seconds=0.002)
    provider.deletes_to_miss = misses
    recording = await stack.upload()
    await stack.reaches(await stack.request(recording), "completed")

    await stack.call("DELETE", f"/v1/recordings/{recording['id']}")

    await until(lambda: provider.missed_deletes)
    await until(lambda: stack.value("SELECT count(*) = 0 FROM cleanups"))
    assert (len(provider.missed_deletes), len(provider.deleted)) == (misses, erasures)
    assert await stack.value("SELECT count(*) FROM dead_letters") == 0
