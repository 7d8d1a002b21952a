import pytest

from earmark_core.security.address_guard import guarded_session
from earmark_core.security.outbound import as_written
from earmark_engine.failures import Failure
from earmark_engine.intake import download_audio
from tests.core.outbound.test_guard import LOOPBACK
from tests.notifier.subscribing import subscribe

SIGNED = "/ep%281%29%7e.flac?type=audio%2Fflac&Signature=abc~def%3d&a=b+c"


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        (f"http://a.test{SIGNED}", f"http://a.test{SIGNED}"),
        (
            "HTTP://Bücher.test/é 100%.wav?q=a b#t=1",
            "http://xn--bcher-kva.test/%C3%A9%20100%25.wav?q=a%20b",
        ),
        ("http://[::1]:81/a/../b//c?x[]=(1)", "http://[::1]:81/a/../b//c?x[]=(1)"),
    ],
)
def test_only_what_cannot_stand_in_a_url_is_escaped(given, sent):
    assert str(as_written(given)) == sent


async def test_fetches_and_deliveries_keep_a_signed_urls_bytes(make_stack, site):
    stack = await make_stack(["api", "notifier"], allowed_networks="127.0.0.1/32")
    site.moved["/moved"] = SIGNED

    for path in (SIGNED, "/moved"):
        recording = await stack.json("POST", "/v1/recordings", json={"url": site.url + path})
        assert recording["filename"] == "ep(1)~.flac"
    subscription = await subscribe(stack, site.url + SIGNED)
    await subscription.send_test()
    await subscription.delivery("succeeded")

    assert [request.raw_path for request in site.seen] == [SIGNED, "/moved", SIGNED, SIGNED]


@pytest.mark.parametrize(
    ("location", "path"),
    [
        (f"http://SITE.test:PORT{SIGNED}", SIGNED),
        ("/a talk é.wav", "/a%20talk%20%C3%A9.wav"),
        ("next%281%29?k=%2F", "/a%28/next%281%29?k=%2F"),
    ],
)
async def test_the_engine_follows_a_redirect_as_written(site, tmp_path, location, path):
    site.moved["/a(/b"] = location.replace("PORT", str(site.port))

    async with guarded_session(LOOPBACK) as session:
        await download_audio(session, f"{site.url}/a%28/b", tmp_path / "audio")

    assert [request.raw_path for request in site.seen] == ["/a%28/b", path]


async def test_a_malformed_redirect_fails_the_download(site, tmp_path):
    site.moved["/"] = "http://site.test:99999/"

    async with guarded_session(LOOPBACK) as session:
        with pytest.raises(Failure, match="could not be downloaded"):
            await download_audio(session, site.url, tmp_path / "audio")
