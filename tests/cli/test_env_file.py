import pytest
from dotenv import dotenv_values

from earmark.stack.env_file import EnvFile

ADDRESSES = {"EARMARK_DATABASE_URL": "postgresql://first", "EARMARK_BUS": "postgres"}


@pytest.fixture
def env_file(tmp_path):
    return EnvFile(tmp_path)


def start_again(env_file, addresses):
    env_file.withdraw_addresses()
    env_file.provide(addresses)


def test_secrets_last_from_one_start_to_the_next_and_addresses_do_not(env_file):
    env_file.provide(ADDRESSES)
    before = dotenv_values(env_file.path)
    start_again(env_file, {"EARMARK_DATABASE_URL": "postgresql://second"})

    del before["EARMARK_BUS"]
    assert dotenv_values(env_file.path) == before | {"EARMARK_DATABASE_URL": "postgresql://second"}


def test_a_start_that_changes_nothing_leaves_the_file_as_it_was(env_file):
    env_file.provide(ADDRESSES)
    before = env_file.path.read_text()
    start_again(env_file, ADDRESSES)
    assert env_file.path.read_text() == before


def test_the_users_lines_are_kept_from_a_file_with_a_bom_crlf_and_quotes(env_file):
    lines = ["# mine", "export earmark_jwt_secret='my own'", 'ELEVENLABS_API_KEY="a # b"']
    env_file.path.write_text("\r\n".join(lines), "utf-8-sig")
    start_again(env_file, ADDRESSES)
    start_again(env_file, ADDRESSES)

    assert env_file.path.read_text().splitlines()[:3] == lines
    assert "EARMARK_JWT_SECRET" not in dotenv_values(env_file.path)
    assert env_file.path.stat().st_mode & 0o777 == 0o600


def test_an_address_that_the_user_changes_becomes_theirs(env_file):
    env_file.provide(ADDRESSES)
    env_file.path.write_text(env_file.path.read_text().replace("//first", "//mine"))

    assert env_file.withdraw_addresses() == {"EARMARK_BUS": "postgres"}
    assert dotenv_values(env_file.path)["EARMARK_DATABASE_URL"] == "postgresql://mine"


def test_a_secret_in_the_environment_is_neither_written_nor_replaced(env_file, monkeypatch):
    monkeypatch.setenv("EARMARK_JWT_SECRET", "from the environment")
    env_file.provide({})
    assert "EARMARK_JWT_SECRET" not in dotenv_values(env_file.path)


def test_the_users_own_line_outlives_a_start_that_would_write_the_same(env_file):
    env_file.path.write_text("EARMARK_BUS=postgres\n")
    env_file.provide(ADDRESSES)
    env_file.withdraw_addresses()

    assert dotenv_values(env_file.path)["EARMARK_BUS"] == "postgres"
