import hashlib

import pytest

from earmark.stack import jars

CONTENT = b"a jar"
JAR = jars.Jar(hashlib.sha256(CONTENT).hexdigest(), "org.example:broker:1.0")


def serving(content):
    def download(jar, scratch):
        (scratch / jar.filename).write_bytes(content)
        return scratch / jar.filename

    return download


def offline(jar, scratch):
    raise ConnectionError


@pytest.fixture
def clients(monkeypatch, tmp_path):
    monkeypatch.setattr(jars.platformdirs, "user_cache_path", lambda _: tmp_path)
    monkeypatch.setattr(jars, "pinned_jars", lambda: [JAR])

    def set_clients(jgo, mvn):
        monkeypatch.setattr(jars, "_with_jgo", jgo)
        monkeypatch.setattr(jars, "_with_mvn", mvn)

    return set_clients


def test_a_jar_is_fetched_once(clients):
    clients(jgo=serving(CONTENT), mvn=offline)
    fetched = jars.ensure_jars()
    clients(jgo=offline, mvn=offline)
    assert jars.ensure_jars() == fetched


def test_maven_serves_where_jgo_cannot(clients):
    clients(jgo=offline, mvn=serving(CONTENT))
    assert [path.read_bytes() for path in jars.ensure_jars()] == [CONTENT]


def test_a_jar_that_is_damaged_in_the_cache_is_fetched_again(clients):
    clients(jgo=serving(CONTENT), mvn=offline)
    jars.ensure_jars()[0].write_bytes(b"a j")
    assert jars.ensure_jars()[0].read_bytes() == CONTENT


def test_a_jar_with_another_sum_is_never_kept(clients, tmp_path):
    clients(jgo=serving(b"something else"), mvn=offline)
    with pytest.raises(jars.JarsUnavailable, match="not the pinned SHA-256 sum"):
        jars.ensure_jars()
    assert not list(tmp_path.rglob("*.jar"))
