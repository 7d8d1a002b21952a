"""What differs between S3 set-ups, against a stand-in that records requests."""

import json
import re
import shlex
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl, urlsplit

import pytest
from aiohttp import web
from structlog.testing import capture_logs

from earmark_core.errors import EarmarkError
from earmark_core.runtime.service import running
from earmark_core.settings import Settings
from earmark_core.storage import StorageUnavailable, open_storage
from earmark_core.storage.checking import check_at_start, exercise
from tests.support import audio
from tests.support.clouds import NOWHERE, no_cloud  # noqa: F401
from tests.support.waiting import until

pytestmark = pytest.mark.usefixtures("no_cloud")
KEYS = {"AWS_ACCESS_KEY_ID": "from-variables", "AWS_SECRET_ACCESS_KEY": "secret"}
HOUR = timedelta(hours=1)


class FakeStore:
    """Like GCS it has no bulk deletion, and like S3 without ListBucket it hides missing keys."""

    def __init__(self):
        self.objects, self.parts, self.signers, self.refusal = {}, {}, set(), None

    async def answer(self, request):
        body, path, query = await request.content.read(), request.path, request.query
        self.signers.add(
            re.search(r"Credential=(.+?)/\d+/(.+?)/", request.headers["Authorization"]).groups()
        )
        if self.refusal or "delete" in query:
            error = f"<Error><Code>{self.refusal or 'NotImplemented'}</Code></Error>"
            return web.Response(status=403, text=f'<?xml version="1.0"?>\n{error}')
        if "uploads" in query:
            self.parts[path] = {}
            return web.Response(text="<Result><UploadId>1</UploadId></Result>")
        if "partNumber" in query:
            self.parts[path][int(query["partNumber"])] = body
        elif "uploadId" in query:
            self.objects[path] = b"".join(part for _, part in sorted(self.parts[path].items()))
            return web.Response(text="<Result><ETag>1</ETag></Result>")
        elif request.method == "PUT":
            self.objects[path] = body
        elif request.method == "DELETE":
            self.objects.pop(path, None)
        else:
            return self._read(request, self.objects.get(path))
        return web.Response(headers={"ETag": "1"})

    def _read(self, request, body):
        if body is None:
            return web.Response(status=403)
        if "Range" not in request.headers:
            return web.Response(body=body)
        start, stop, _ = request.http_range.indices(len(body))
        headers = {"Content-Range": f"bytes {start}-{stop - 1}/{len(body)}"}
        return web.Response(status=206, body=body[start:stop], headers=headers)


@pytest.fixture
async def store():
    fake = FakeStore()
    runner = web.ServerRunner(web.Server(fake.answer), shutdown_timeout=0.1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    fake.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
    yield fake
    await runner.cleanup()


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    def open_with(config="", **variables):
        (tmp_path / "aws-config").write_text(config)
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        return open_storage(Settings(storage_url="s3://bucket"))

    return open_with


def temporary_profile(tmp_path, lasting):
    keys = {"Version": 1, "AccessKeyId": "a", "SecretAccessKey": "s", "SessionToken": "t"}
    file = tmp_path / "keys.json"
    file.write_text(json.dumps(keys | {"Expiration": (datetime.now(UTC) + lasting).isoformat()}))
    return f"[default]\ncredential_process = cat {shlex.quote(str(file))}\n"


def query_of(url):
    return dict(parse_qsl(urlsplit(url).query))


@pytest.mark.parametrize("general", [f"https://{NOWHERE}", ""])
async def test_the_endpoint_for_s3_wins_and_needs_no_bulk_deletion(bucket, store, general):
    empty = {"AWS_PROFILE": "", "AWS_SESSION_TOKEN": "", "AWS_REGION": ""}

    await exercise(bucket(AWS_ENDPOINT_URL_S3=store.url, AWS_ENDPOINT_URL=general, **KEYS, **empty))

    assert (store.signers, store.objects) == ({("from-variables", "us-east-1")}, {})


@pytest.mark.parametrize(
    "endpoint", ["endpoint_url = {}", "services = own\n[services own]\ns3 =\n  endpoint_url = {}"]
)
async def test_a_profile_gives_the_keys_the_region_and_the_endpoint(bucket, store, endpoint):
    keys = "aws_access_key_id = from-profile\naws_secret_access_key = secret"
    config = f"[profile r2]\n{keys}\nregion = auto\n{endpoint.format(store.url)}\n"

    await exercise(bucket(config, AWS_PROFILE="r2"))

    assert store.signers == {("from-profile", "auto")}


async def test_an_endpoint_that_names_its_region_needs_no_other(bucket):
    storage = bucket(AWS_ENDPOINT_URL_S3="https://s3.us-west-004.store.invalid", **KEYS)

    signed = query_of(await storage.provider_url("key", HOUR))

    assert "/us-west-004/s3/" in signed["X-Amz-Credential"]


@pytest.mark.parametrize(("hours", "for_provider"), [(1, False), (3, True)])
async def test_a_url_ends_with_its_credentials_and_a_provider_gets_no_short_one(
    bucket, tmp_path, hours, for_provider
):
    config = temporary_profile(tmp_path, hours * HOUR)
    storage = bucket(config, AWS_ENDPOINT_URL_S3=f"https://{NOWHERE}")

    signed = query_of(await storage.client_url("key", 6 * HOUR, "", "audio/wav"))

    assert (hours - 1) * 3600 < int(signed["X-Amz-Expires"]) <= hours * 3600
    assert bool(await storage.provider_url("key", 6 * HOUR)) is for_provider


async def test_a_provider_gets_no_url_from_a_token_whose_end_is_unknown(bucket):
    storage = bucket(AWS_ENDPOINT_URL_S3=f"https://{NOWHERE}", AWS_SESSION_TOKEN="t", **KEYS)

    assert await storage.provider_url("key", HOUR) is None
    assert query_of(await storage.client_url("key", HOUR, "", ""))["X-Amz-Security-Token"] == "t"


async def test_credentials_near_their_end_are_renewed_or_else_used_up(bucket, tmp_path):
    config = temporary_profile(tmp_path, timedelta(minutes=4))
    storage = bucket(config, AWS_ENDPOINT_URL_S3=f"https://{NOWHERE}")
    assert await storage.provider_url("key", HOUR) is None

    (tmp_path / "keys.json").unlink()
    assert await storage.client_url("key", HOUR, "", "")
    temporary_profile(tmp_path, 3 * HOUR)

    await until(lambda: storage.provider_url("key", HOUR))


async def test_every_part_but_the_last_has_one_size_as_r2_requires(bucket, store):
    async def uneven():
        for size in (3, 4, 1, 3):
            yield bytes(size * 2**20 + 7)

    await bucket(AWS_ENDPOINT_URL_S3=store.url, **KEYS).put("key", uneven())

    sizes = {number: len(part) for number, part in store.parts["/bucket/key"].items()}
    assert sizes == {1: 5 * 2**20, 2: 5 * 2**20, 3: 2**20 + 28}


@pytest.mark.parametrize(
    ("config", "variables", "named"),
    [
        ("", {"AWS_PROFILE": "typo"}, "AWS_PROFILE.*typo"),
        ("", {"AWS_ENDPOINT_URL_S3": NOWHERE}, "AWS_ENDPOINT_URL_S3 must be a URL"),
        ("", {"AWS_ENDPOINT_URL": ""}, "AWS_ENDPOINT_URL is empty"),
        ("", {"AWS_CA_BUNDLE": "/no/such.pem"}, "AWS_CA_BUNDLE"),
        ("[default]\nrole_arn = a\nmfa_serial = b", {}, "MFA"),
        ("no section", {}, "config file"),
    ],
)
def test_a_set_up_that_cannot_work_is_refused_by_name(bucket, config, variables, named):
    with pytest.raises(EarmarkError, match=named):
        bucket(config, **variables)


async def test_missing_credentials_are_named(bucket, store):
    storage = bucket(AWS_ENDPOINT_URL_S3=store.url)

    for call in (exercise(storage), storage.client_url("key", HOUR, "", ""), storage.size("key")):
        with pytest.raises(StorageUnavailable, match="Set AWS_ACCESS_KEY_ID"):
            await call


async def test_an_endpoint_that_cannot_be_reached_says_why(bucket, store):
    reasons = {f"http://{NOWHERE}": "nothing listens", store.url.replace("http", "https"): "HTTPS"}

    for endpoint, reason in reasons.items():
        with pytest.raises(StorageUnavailable, match=reason):
            await bucket(AWS_ENDPOINT_URL_S3=endpoint, **KEYS).size("key")


async def test_a_refusal_by_the_store_is_logged_at_start_up_with_its_remedy(bucket, store):
    storage, store.refusal = bucket(AWS_ENDPOINT_URL_S3=store.url, **KEYS), "SignatureDoesNotMatch"

    async def start(service):
        check_at_start(service, storage)

    with capture_logs() as logs:
        async with running("api", start, Settings()):
            [cause] = await until(lambda: [line["cause"] for line in logs if "cause" in line])

    assert cause.endswith("answered SignatureDoesNotMatch. Check AWS_SECRET_ACCESS_KEY.")


async def test_a_job_is_extracted_and_sent_by_url_without_the_right_to_list(
    bucket, store, make_stack, provider
):
    bucket(AWS_ENDPOINT_URL_S3=store.url, **KEYS)
    stack = await make_stack(storage_url="s3://bucket", send_audio="url")

    await stack.reaches(await stack.request(audio=audio.video(audio.tone(1))), "completed")

    assert provider.submits[0].form["source_url"].startswith(f"{store.url}/bucket/derived/")
