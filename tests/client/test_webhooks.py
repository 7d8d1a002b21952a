import json
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from standardwebhooks import Webhook

from earmark_client import EarmarkError, InvalidWebhook, verify_webhook

SECRET = "whsec_" + "a" * 32
DATA = {"subscription_id": str(uuid4())}
BODY = json.dumps({"type": "webhook.test", "timestamp": "2026-01-01T00:00:00Z", "data": DATA})


def signed(body=BODY, minutes_ago=0):
    at = datetime.now(UTC) - timedelta(minutes=minutes_ago)
    return {
        "Webhook-Id": "one",
        "Webhook-Timestamp": str(int(at.timestamp())),
        "Webhook-Signature": Webhook(SECRET).sign("one", at, body),
    }


def test_a_signed_webhook_is_returned_typed():
    webhook = verify_webhook(BODY.encode(), signed(), SECRET)

    assert (webhook.id, str(webhook.data.subscription_id)) == ("one", DATA["subscription_id"])


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (BODY + " ", signed),
        (b"\xff", signed),
        (BODY, dict),
        (BODY, lambda: signed(minutes_ago=6)),
        (BODY, lambda: signed() | {"Webhook-Signature": "v1,é"}),
        (BODY, lambda: signed() | {"Webhook-Signature": "nonsense"}),
        ("[]", lambda: signed("[]")),
    ],
)
def test_anything_else_is_refused(body, headers):
    with pytest.raises(InvalidWebhook):
        verify_webhook(body, headers(), SECRET)


def test_an_empty_secret_is_the_programs_mistake():
    with pytest.raises(EarmarkError, match="whsec_"):
        verify_webhook(BODY, signed(), "")
