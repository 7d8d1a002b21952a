"""A typed client of Earmark's API, asynchronous and synchronous.

print(SyncClient(url, token).transcribe("talk.mp3", language="en").text)
"""

from earmark_client.client import Client
from earmark_client.errors import ApiError, InvalidWebhook, NotTranscribed, Unreachable
from earmark_client.sync import SyncClient
from earmark_client.webhooks import Webhook, verify_webhook
from earmark_contracts.errors import EarmarkError

__all__ = [
    "ApiError",
    "Client",
    "EarmarkError",
    "InvalidWebhook",
    "NotTranscribed",
    "SyncClient",
    "Unreachable",
    "Webhook",
    "verify_webhook",
]
