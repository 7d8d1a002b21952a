"""The commands against one `earmark up`: real Postgres, Kafka, services and Whisper."""

import asyncio
import json
import re
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit
from urllib.request import urlopen

import jwt
import openai
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from earmark.sample import SAMPLE_PATH, SAMPLE_TEXT
from earmark.stack.ports import accepts_connections, free_port
from earmark.stack.services import ServiceName
from earmark_core.settings import Settings
from earmark_core.settings.loading import variable_name
from tests.support.audio import encode, speech, words
from tests.support.processes import Earmark, eventually, id_in, still_running
from tests.support.stores import stack_folder

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def earmark(kafka_jars):
    with stack_folder() as folder:
        yield Earmark(
            folder,
            EARMARK_METRICS_PORT=str(free_port(in_a_row=len(ServiceName))),
            EARMARK_ALLOWED_NETWORKS="127.0.0.1/32",
        )


@pytest.fixture(scope="module", autouse=True)
def up(earmark):
    with earmark.up() as running:
        yield running
        children = running.descendants()
        assert running.interrupt() == 0
        assert not still_running(children)


@contextmanager
def held_transcription(earmark, up):
    """A waiting `transcribe`, and the id of its transcription, which cannot end meanwhile."""

    def unfinished_id():
        [newest] = json.loads(earmark.output("list", "--limit", 1, "--json")) or [None]
        return newest and newest["finished_at"] is None and newest["id"]

    (engine := up.child("engine")).suspend()
    try:
        with earmark.start("transcribe", SAMPLE_PATH, "--again") as run:
            yield run, eventually(unfinished_id)
    finally:
        engine.resume()


def test_a_recording_is_printed_and_its_history_shown(earmark, tmp_path):
    recording = shutil.copy(SAMPLE_PATH, tmp_path / "[red]доклад[bold].flac")
    result = earmark.run("transcribe", recording, "--again")
    assert words(result.stdout) == words(SAMPLE_TEXT), result.stderr

    id = id_in(result.stderr)
    shown = earmark.output("show", id)
    assert "[red]доклад[bold].flac" in shown
    assert re.search("requested.*accepted.*verified.*completed", shown, re.DOTALL)
    [newest] = json.loads(earmark.output("list", "--limit", 1, "--json"))
    assert (newest["id"], newest["status"]) == (id, "completed")


def test_an_interrupted_run_is_collected_by_the_next(earmark, up, tmp_path):
    with held_transcription(earmark, up) as (run, id):
        assert run.interrupt() == 130

    again = earmark.run("transcribe", SAMPLE_PATH, "--output", tmp_path / "new" / "a.vtt")

    assert (id_in(again.stderr), again.stdout) == (id, "")
    assert (tmp_path / "new" / "a.vtt").read_text().startswith("WEBVTT")


def test_cancelling_ends_the_run_that_waits(earmark, up):
    with held_transcription(earmark, up) as (run, id):
        assert earmark.output("cancel", id) == f"{id} is cancelled.\n"
        assert run.wait() == 1
        assert run.stderr.endswith(f"{id} ended as cancelled.\n")


def test_a_batch_goes_past_a_bad_file_and_then_skips_what_is_done(earmark, tmp_path):
    shutil.copy(SAMPLE_PATH, tmp_path / "talk.flac")
    (tmp_path / "talk.wav").write_bytes(encode(speech()))
    (tmp_path / "bad.mp3").write_text("not audio")

    first = earmark.run("transcribe", tmp_path)

    assert first.returncode == 1
    assert first.stderr.splitlines()[-1] == "2 transcribed, 0 skipped, 1 failed."
    outputs = [tmp_path / "talk.flac.txt", tmp_path / "talk.wav.txt"]
    assert sorted(first.stdout.splitlines()) == list(map(str, outputs))
    assert [words(output.read_text()) for output in outputs] == [words(SAMPLE_TEXT)] * 2

    (tmp_path / "bad.mp3").unlink()
    second = earmark.run("transcribe", tmp_path)
    assert second.returncode == 0
    assert second.stderr.splitlines()[-1] == "0 transcribed, 2 skipped, 0 failed."


async def test_urls_are_transcribed_and_a_missing_one_is_named(earmark, tmp_path):
    app = web.Application()
    app.router.add_static("/", SAMPLE_PATH.parent)
    async with TestServer(app) as site:
        urls = [site.make_url(path) for path in ("/sample.flac", "/gone.mp3?signature=secret")]
        result = await asyncio.to_thread(earmark.run, "transcribe", *urls, cwd=tmp_path)

    [output] = tmp_path.iterdir()
    assert words(output.read_text()) == words(SAMPLE_TEXT)
    assert result.returncode == 1
    assert re.search(r"/gone\.mp3: .*404", result.stderr)


def test_openais_sdk_gets_every_format_with_a_key_from_the_command(earmark):
    key, direct = (
        earmark.output("key", "create").strip(),
        openai.DefaultHttpxClient(trust_env=False),
    )
    with openai.OpenAI(base_url=f"{earmark.api_url}/v1", api_key=key, http_client=direct) as sdk:
        for format in ("json", "verbose_json", "diarized_json", "text", "srt", "vtt"):
            answer = sdk.audio.transcriptions.create(
                file=SAMPLE_PATH, model="whisper-1", response_format=format
            )
            assert set(words(SAMPLE_TEXT)) <= set(words(getattr(answer, "text", answer))), format


def test_what_the_provider_cannot_do_is_one_line(earmark):
    result = earmark.run("transcribe", SAMPLE_PATH, "--diarize")
    assert (result.returncode, result.stdout) == (1, "")
    assert "diariz" in result.stderr.splitlines()[-1]


def test_a_url_and_a_token_reach_the_api_from_elsewhere_as_that_user(earmark, tmp_path):
    token = earmark.output("token", "--user", "ada", "--org", "acme").strip()
    elsewhere = Earmark(tmp_path, EARMARK_URL=earmark.api_url, EARMARK_TOKEN=token)
    assert json.loads(elsewhere.output("list", "--json")) == []

    refused = elsewhere.having(EARMARK_TOKEN=token[:-4]).run("list")
    assert refused.returncode == 1
    [line] = refused.stderr.splitlines()
    assert "EARMARK_TOKEN" in line


def test_the_console_link_holds_an_operators_token(earmark, up):
    token = re.search(rf"{earmark.api_url}/console/sign-in#token=(\S+)", up.stdout)[1]
    secret = earmark.generated["EARMARK_JWT_SECRET"]
    assert jwt.decode(token, secret, ["HS256"])["role"] == "operator"


def test_every_setting_said_to_be_generated_is_in_a_private_file(earmark):
    promised = {
        variable_name(name)
        for name, field in Settings.model_fields.items()
        if re.search(r"(Generated|Embedded)\s+under\s+`up`", field.description)
    }
    assert set(earmark.generated) == promised
    assert (earmark.data_dir / "earmark.env").stat().st_mode & 0o777 == 0o600


def test_each_service_has_a_metrics_port(earmark):
    first = int(earmark.variables["EARMARK_METRICS_PORT"])
    for port in range(first, first + len(ServiceName)):
        with urlopen(f"http://127.0.0.1:{port}/metrics") as response:
            assert b"# TYPE" in response.read()


def test_a_second_up_on_the_folder_is_refused(earmark):
    result = earmark.run("up", "--port", free_port(in_a_row=2))
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    assert "already running" in line


def test_a_service_that_dies_is_started_again(earmark, up):
    up.child("ingest").kill()
    up.wait_for("ingest stopped, and is starting again")
    ingest_port = urlsplit(earmark.api_url).port + 1
    eventually(lambda: accepts_connections(ingest_port))
