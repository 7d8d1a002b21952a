import hashlib
import hmac

import pytest

from earmark_contracts.signature import sign, why_rejected

NOW = 1_800_000_000
BODY = '{ "text" :\t"Grüße, 世界" ,"n":1.0}\r\n'.encode()


def digest(body=BODY, secret="secret", t=NOW):
    return hmac.new(secret.encode(), f"{t}.".encode() + body, hashlib.sha256).hexdigest()


def verdict(header, body=BODY, secrets=("secret",), arrived_at=NOW):
    return why_rejected(body, header and header.encode(), secrets, arrived_at)


def test_a_body_with_odd_spacing_and_non_ascii_text_is_signed_as_it_is():
    assert sign(BODY, "secret", NOW) == f"t={NOW},v0={digest()}"
    assert verdict(f"t={NOW},v0={digest()}") is None


@pytest.mark.parametrize(
    ("delay", "reason"),
    [(1800, None), (-1800, None), (1807, "stale by 7 s"), (-1860, "early by 60 s")],
)
def test_the_tolerance_is_half_an_hour_either_way_from_arrival(delay, reason):
    assert verdict(f"t={NOW},v0={digest()}", arrived_at=NOW + delay) == reason


@pytest.mark.parametrize(
    "header",
    [
        f"t={NOW},v0={digest(secret='old')},v0={digest()}",
        f" v0 = {digest()} , v1=other, junk , t = {NOW} ",
        f"t={NOW},v0={digest().upper()}",
    ],
)
def test_several_signatures_spaces_and_other_elements_are_allowed(header):
    assert verdict(header) is None


def test_any_configured_secret_verifies():
    assert verdict(f"t={NOW},v0={digest(secret='neü')}", secrets=["old", "neü"]) is None


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        (None, "no signature header"),
        (" ", "no signature header"),
        (f"v0={digest()}", "the header has no timestamp (t)"),
        (f"t=soon,v0={digest()}", "the header's timestamp (t) is not a number of seconds"),
        (f"t=١٢٣,v0={digest()}", "the header's timestamp (t) is not a number of seconds"),
        (f"t={'9' * 5000},v0=0", "the header's timestamp (t) is not a number of seconds"),
        (f"t={NOW}", "the header has no signature (v0)"),
        (f"t={NOW},v0=", "no secret matches"),
        (f"t={NOW},v0=ü", "no secret matches"),
        (f"t={NOW},v0={digest(secret='wrong')}", "no secret matches"),
        (f"t={NOW + 1},v0={digest()}", "no secret matches"),
    ],
)
def test_a_rejection_names_its_reason(header, reason):
    assert verdict(header) == reason


def test_a_changed_body_is_rejected():
    assert verdict(f"t={NOW},v0={digest()}", body=BODY.strip()) == "no secret matches"


def test_nothing_verifies_without_a_secret():
    header = f"t={NOW},v0={digest(secret='')}"
    assert verdict(header, secrets=[]) == "no webhook secret is configured"
