"""What Prometheus learns of webhooks."""

from prometheus_client import Counter, Histogram

TRIES = Counter("earmark_webhook_tries", "Tries of a webhook, by outcome.", ["outcome"])
DELIVERIES = Counter(
    "earmark_webhook_deliveries", "Deliveries that a try ended.", ["event_type", "status"]
)
DISABLED = Counter(
    "earmark_webhook_subscriptions_disabled", "Subscriptions disabled by a try.", ["reason"]
)
TRY_SECONDS = Histogram(
    "earmark_webhook_try_seconds",
    "How long an endpoint took to answer.",
    buckets=(0.01, 0.05, 0.25, 1, 5, 15),
)
