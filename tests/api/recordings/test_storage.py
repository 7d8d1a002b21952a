import asyncio
import json
import os
from datetime import timedelta
from urllib.request import Request, urlopen
from uuid import uuid4

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from earmark.stack.ports import free_port
from earmark_core.errors import EarmarkError
from earmark_core.settings import Settings
from earmark_core.storage import StorageUnavailable, open_storage
from tests.api.harness import wav
from tests.support.clouds import no_cloud  # noqa: F401

HOUR = timedelta(hours=1)
# More than one part of an upload to S3.
LARGE = os.urandom(2**20) * 6 + b"end"


@pytest.fixture(scope="module")
def s3_endpoint():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def aws(monkeypatch, no_cloud):  # noqa: F811
    """Made-up keys, so that nothing looks for real ones. Takes the endpoint."""
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "testing")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "testing")
    return lambda endpoint: monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)


@pytest.fixture
def bucket_url(s3_endpoint, aws):
    aws(s3_endpoint)
    name = uuid4().hex
    urlopen(Request(f"{s3_endpoint}/{name}", method="PUT")).close()
    return f"s3://{name}/audio"


@pytest.fixture(params=["folder", "s3"])
def storage(request, tmp_path):
    url = request.getfixturevalue("bucket_url") if request.param == "s3" else tmp_path.as_uri()
    return open_storage(Settings(storage_url=url))


async def test_what_is_put_can_be_measured_streamed_sought_and_deleted(storage, tmp_path):
    (tmp_path / "source").write_bytes(LARGE)
    await storage.put_file("a/b", tmp_path / "source")

    def tail_then_head():
        with storage.open("a/b") as file:
            file.seek(-3, os.SEEK_END)
            return file.read(99), file.seek(0), file.read(5)

    assert await storage.size("a/b") == len(LARGE)
    assert b"".join([chunk async for chunk in storage.stream("a/b")]) == LARGE
    assert await asyncio.to_thread(tail_then_head) == (b"end", 0, LARGE[:5])
    await storage.delete("a/b")
    assert await storage.size("a/b") is None


async def test_a_missing_key_cannot_be_read_but_can_be_deleted(storage):
    with pytest.raises(FileNotFoundError):
        await anext(storage.stream("missing"))
    with pytest.raises(FileNotFoundError):
        await asyncio.to_thread(storage.open, "missing")
    await storage.delete("missing")


@pytest.mark.parametrize("sent", [b"little", LARGE], ids=["early", "late"])
async def test_a_source_that_fails_raises_its_own_error_and_leaves_nothing(storage, sent):
    async def cut():
        yield sent
        raise ConnectionResetError

    with pytest.raises(ConnectionResetError):
        await storage.put("cut", cut())

    assert await storage.size("cut") is None


async def test_the_api_keeps_audio_on_s3_and_presigns_its_url(make_api, bucket_url, s3_endpoint):
    api = await make_api(storage_url=bucket_url)
    alice, anyone = api.user(), api.holding(None)
    path = f"/v1/recordings/{(await alice.recording())['id']}"
    recording = await alice.get(path)
    url = recording["audio_url"]

    assert (recording["container"], recording["size_bytes"]) == ("wav", len(wav()))
    assert url.startswith(s3_endpoint) and "X-Amz-Signature" in url
    assert (await anyone.get(url, headers={"Range": "bytes=8-11"})).body == b"WAVE"
    assert (await alice.post("/v1/recordings", data=b"")).is_problem(422, "empty_file")
    await alice.delete(path)
    assert (await anyone.get(url)).status == 404
    assert api.stored_files() == []


async def test_a_bucket_that_does_not_answer_or_exist_is_unavailable(aws, s3_endpoint, tmp_path):
    (tmp_path / "source").write_bytes(b"audio")
    for endpoint in (f"http://127.0.0.1:{free_port()}", s3_endpoint):
        aws(endpoint)
        storage = open_storage(Settings(storage_url="s3://no-such-bucket"))

        with pytest.raises(StorageUnavailable):
            await storage.put_file("key", tmp_path / "source")


async def test_a_provider_gets_a_url_only_where_it_could_reach_it(aws):
    async def url(**settings):
        return await open_storage(Settings(**settings)).provider_url("recordings/1", HOUR)

    public = "https://earmark.example/"
    assert await url(jwt_secret="s") is None
    assert await url(public_url=public) is None
    assert (await url(public_url=public, jwt_secret="s")).startswith(f"{public}audio/recordings/1?")
    aws("http://127.0.0.1:9")
    assert await url(storage_url="s3://bucket") is None
    aws("https://127.0.0.1:9")
    assert "/bucket/recordings/1?" in await url(storage_url="s3://bucket")


@pytest.mark.usefixtures("aws")
async def test_a_url_on_gcs_is_signed_with_the_service_accounts_key(monkeypatch):
    pem = rsa.generate_private_key(65537, 2048).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    account = {"private_key": pem.decode(), "private_key_id": "1", "client_email": "a@b.example"}
    monkeypatch.setenv("GOOGLE_SERVICE_ACCOUNT_KEY", json.dumps(account))

    url = await open_storage(Settings(storage_url="gs://bucket/audio")).provider_url("key", HOUR)

    assert url.startswith("https://storage.googleapis.com/bucket/audio/key?")
    assert "X-Goog-Signature=" in url and "X-Goog-Expires=3600" in url


def test_an_unknown_kind_of_store_is_named():
    with pytest.raises(EarmarkError, match="EARMARK_STORAGE_URL"):
        open_storage(Settings(storage_url="ftp://host/audio"))
