import json
import os
import subprocess
import sys

from tests.support.stack import QUICK

CARELESS = """
import logging, structlog
from earmark_core.runtime.logs import configure_logging
from earmark_core.settings import load_settings
from earmark_core.security.tokens import mint

settings = load_settings()
configure_logging("test", settings)
words, secret = "quok" + "ka", settings.elevenlabs_webhook_secret[1].get_secret_value()
try:
    try:
        raise ValueError(f"a row is refused\\nDETAIL: Failing row contains ({words})")
    except ValueError as error:
        raise RuntimeError(f"{secret} at https://me:{words}@x.example/a?sig={words}") from error
except RuntimeError:
    structlog.get_logger().exception("ours", header=f"Bearer {mint(settings, 'ada')}")
    logging.getLogger("a.library").exception("theirs")
"""


def test_an_error_that_quotes_secrets_or_data_is_logged_without_them():
    secrets = {"ELEVENLABS_WEBHOOK_SECRET": "wsec_old_one,wsec_new_one"}
    environment = os.environ | secrets | {"EARMARK_JWT_SECRET": QUICK["jwt_secret"]}

    logged = subprocess.run(
        [sys.executable, "-c", CARELESS], env=environment, capture_output=True, text=True
    ).stderr

    ours, theirs = map(json.loads, logged.splitlines())
    assert ours["header"] == "Bearer (hidden)"
    assert "quokka" not in logged
    for record in (ours, theirs):
        assert "ValueError: a row is refused\n" in record["exception"]
        assert record["exception"].endswith("RuntimeError: (hidden) at https://x.example/a")
