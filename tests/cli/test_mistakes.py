"""Each gets one line and a non-zero exit, and starts no stack."""

import os
import socket
import sys

import pytest

from earmark.__main__ import COMMANDS, main
from earmark.sample import SAMPLE_PATH
from earmark.stack.ports import free_port
from tests.support.audio import video_without_sound

SAMPLE = str(SAMPLE_PATH)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EARMARK_DATA_DIR", str(tmp_path / "data"))

    def run_in_this_process(*arguments):
        monkeypatch.setattr(sys, "argv", ["earmark", *arguments])
        with pytest.raises(SystemExit) as exit:
            main()
        assert not (tmp_path / "data" / "postgres").exists()
        return exit.value.code, *capsys.readouterr()

    return run_in_this_process


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["transcribe", "missing.wav"], "missing.wav: There is no such file"),
        (["transcribe", "[red]\x1b[2J\n.wav"], r"[red]\u001b[2J .wav: There is no such file"),
        (["transcribe", "empty.wav"], "empty.wav: The file is empty"),
        (["transcribe", "text.mp3"], "text.mp3: The file is not audio"),
        (["transcribe", "mute.mp4"], "mute.mp4: The file has no audio"),
        (["transcribe", "pipe"], "pipe: This is a pipe"),
        (["transcribe", "bare"], "No audio or video is in bare"),
        (["transcribe", ""], "An empty argument"),
        (["transcribe", "x" * 300], "File name too long"),
        (["transcribe", SAMPLE, "--output", "x" * 300], "File name too long"),
        (["transcribe", SAMPLE, "--language", "English"], "--language English is not"),
        (["transcribe", SAMPLE, "--format", "doc"], "'srt'"),
        (["transcribe", SAMPLE, "--output", SAMPLE], "would replace the recording"),
        (["transcribe", SAMPLE, "--output", "text.mp3/out.txt"], "text.mp3: File exists"),
        (["transcribe", SAMPLE, "mute.mp4", "--output", "text.mp3"], "Give a folder"),
        (["transcribe"], "earmark transcribe --help"),
        (["trascribe"], "No such command"),
        (["show", " "], "Invalid value for 'ID'"),
        (["serve", "everything"], "'supervisor'"),
        (["dlq", "replay", "--all", "--rate", "0"], "earmark: --rate: "),
        (["migrate"], "EARMARK_DATABASE_URL is not set"),
        (["token", "--user", "ada"], "EARMARK_JWT_SECRET is not set"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(run, tmp_path, arguments, words):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.mp3").write_text("Minutes of the meeting\n" * 100)
    (tmp_path / "mute.mp4").write_bytes(video_without_sound())
    (tmp_path / "bare").mkdir()
    os.mkfifo(tmp_path / "pipe")

    status, stdout, stderr = run(*arguments)

    assert status in (1, 2)
    assert stdout == ""
    [line] = stderr.splitlines()
    assert words in line
    assert "Value error" not in line


def test_a_batch_of_bad_files_only_fails_with_a_summary(run):
    status, _, stderr = run("transcribe", "a.wav", "b.wav")
    assert status == 1
    assert stderr.splitlines()[-1] == "0 transcribed, 0 skipped, 2 failed."


@pytest.mark.parametrize("offset", [0, 1], ids=["the API's", "ingest's"])
def test_a_taken_port_is_one_line(earmark, offset):
    port = free_port(in_a_row=2)
    with socket.create_server(("127.0.0.1", port + offset)):
        result = earmark.run("up", "--port", port)
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    assert f"Port {port + offset} is taken" in line


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(run, name):
    status, stdout, _ = run(name, "--help")
    assert status == 0
    assert stdout.startswith(f"Usage: earmark {name}")
