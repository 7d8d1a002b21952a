import os
import subprocess
import sys

import pytest

from earmark.stack.env_file import EnvFile
from earmark_core.errors import EarmarkError
from earmark_core.settings import load_settings
from earmark_core.settings.loading import accepted_names
from earmark_core.settings.mistakes import find_mistakes


@pytest.fixture
def load(tmp_path, monkeypatch):
    for name in list(os.environ):
        if name in accepted_names() or name.startswith("EARMARK_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("EARMARK_DATA_DIR", str(tmp_path))

    def load(text, encoding="utf-8", **environment):
        (tmp_path / "earmark.env").write_bytes(text.encode(encoding))
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        return load_settings()

    return load


def warnings():
    return "\n".join(map(str, find_mistakes()))


@pytest.mark.parametrize(
    ("written", "key", "warning"),
    [
        ("ab${nothing}cd", "ab${nothing}cd", "line 2: ELEVENLABS_API_KEY is taken as typed"),
        ("'ab${nothing}cd'", "ab${nothing}cd", ""),
        ("ab${PART}${nothing:-d}", "abcd", ""),
        ("a$b$$c#d\\n'e", "a$b$$c#d\\n'e", ""),
        ('"a # b" # mine', "a # b", ""),
        ("'ab${PART}'", "abc", "even in single quotes"),
        (r"'a\\b'", r"a\b", "has two backslashes"),
        ("ab # mine", "ab", ""),
        ("ab #cd", "ab", "ends before its #"),
        ("a\nelevenlabs_api_key = b", "b", "line 3: ELEVENLABS_API_KEY is also set on line 2"),
        ("a\nELEVENLABS_API_KEY.old=b", "a", "ELEVENLABS_API_KEY.OLD is no setting"),
        ("a\nMy notes", "a", "line 3 is not NAME=value"),
    ],
)
def test_a_key_is_read_as_meant_or_with_a_warning(load, written, key, warning):
    settings = load(f"\nexport ELEVENLABS_API_KEY={written}\n", PART="c")

    assert settings.elevenlabs_api_key.get_secret_value() == key
    assert warning in warnings() if warning else not warnings()


def test_a_reference_to_nothing_leaves_the_setting_unset(load):
    assert load("ELEVENLABS_API_KEY=${MY_KEY}").provider_order == ["local"]
    assert "${MY_KEY} names no variable" in warnings()


@pytest.mark.parametrize(("written", "key"), [("'a${nothing}b'", "ab"), ("“ab”", "“ab”")])
def test_a_key_that_data_may_be_encrypted_with_never_changes(load, written, key):
    [read] = load(f"EARMARK_ENCRYPTION_KEY={written}").encryption_key

    assert read.get_secret_value() == key
    assert "line 1: EARMARK_ENCRYPTION_KEY" in warnings()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ELEVENLABS_API_KEY=“hush”", "curly quotes"),
        ("ELEVENLABS_API_KEY=hush\u200b", "invisible"),
        ('ELEVENLABS_API_KEY="hush', "close any quote"),
        ('ELEVENLABS_API_KEY="hush\nEARMARK_BUS=kafka"', "not closed"),
        (r'EARMARK_STORAGE_URL="C:\new\audio"', "backslash"),
        ("EARMARK_MAX_ATTEMPTS: 1", "EARMARK_MAX_ATTEMPTS=value"),
        ("EARMARK_MAX_ATTEMPTS:1", "EARMARK_MAX_ATTEMPTS=value"),
        ("set EARMARK_MAX_ATTEMPTS=1", "EARMARK_MAX_ATTEMPTS=value"),
        ("EARMARK_MAX_ATTEMPTS=one", "not 'one'"),
        ("EARMARK_PROVIDERS=ElevenLabs, whisper", "not 'whisper'"),
        ("E\0A\0R\0", "not UTF-8"),
    ],
)
def test_a_setting_that_cannot_be_read_is_named_with_its_line(load, line, cause):
    with pytest.raises(EarmarkError, match="line 3") as raised:
        load(f"# mine\r\n\r\n{line}\r\n")

    assert str(raised.value).count(cause) == 1
    assert "hush" not in str(raised.value)


def test_the_environment_wins_even_over_a_bad_line(load):
    text = "EARMARK_MAX_ATTEMPTS: 1\nELEVENLABS_MODEL=file"
    settings = load(text, EARMARK_MAX_ATTEMPTS="2", ELEVENLABS_MODEL="environment")

    assert (settings.max_attempts, settings.elevenlabs_model) == (2, "environment")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_file_from_windows_is_read_before_and_after_a_start(load, tmp_path, encoding):
    assert load("\ufeffEARMARK_WHISPER_MODEL=modèle\r\n", encoding).whisper_model == "modèle"
    EnvFile(tmp_path).provide({"EARMARK_BUS": "postgres"})

    assert (load_settings().whisper_model, warnings()) == ("modèle", "")


def test_a_choice_may_be_in_any_letter_case(load):
    text = "EARMARK_PROVIDERS=ElevenLabs, LOCAL\nEARMARK_KAFKA_SECURITY_PROTOCOL=sasl_ssl"
    settings = load(text, EARMARK_LOG_LEVEL="DEBUG ")

    assert settings.providers == ["elevenlabs", "local"]
    assert (settings.kafka_security_protocol, settings.log_level) == ("SASL_SSL", "debug")


def test_a_misspelt_name_gets_the_likely_setting(load):
    text = "EARMARK_MAX_ATTEMPT=1\nLOG_LEVEL=debug\nHOST=h\nEARMARK_URL=http://${HOST}"
    load(text, EARMARK_PROVIDER="local", EARMARK_API_SERVICE_HOST="x", ELEVENLABS_MODEL='"v2"')

    in_file, unprefixed, in_environment, quoted = warnings().splitlines()
    assert "line 1: EARMARK_MAX_ATTEMPT is no setting" in in_file
    assert in_file.endswith("Did you mean EARMARK_MAX_ATTEMPTS?")
    assert unprefixed.endswith("Did you mean EARMARK_LOG_LEVEL?")
    assert in_environment.endswith("Did you mean EARMARK_PROVIDERS?")
    assert "ELEVENLABS_MODEL has quotes" in quoted


@pytest.mark.parametrize("command", [["up", "--no-services"], ["serve", "kickoff"]])
def test_a_start_warns_of_a_misspelt_name(load, command):
    load("EARMARK_MAX_ATTEMPT=1\nEARMARK_BUS=postgres\nEARMARK_POSTGRES_BIN_DIR=nowhere")
    earmark = [sys.executable, "-m", "earmark"]

    result = subprocess.run([*earmark, *command], capture_output=True, text=True, timeout=60)

    assert (result.stdout + result.stderr).count("Did you mean EARMARK_MAX_ATTEMPTS?") == 1
