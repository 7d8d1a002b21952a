from pydantic import Field, PositiveFloat, PositiveInt, SecretStr

from earmark_core.settings.fields import Commas, Group


class NotificationSettings(Group):
    """Webhooks to clients, and the socket"""

    encryption_key: Commas[SecretStr] = Field(default_factory=list)
    """Encrypts webhook secrets and headers. The first of several writes. Generated under `up`."""
    webhook_retry_schedule: Commas[PositiveFloat] = Field(
        default=[5, 60, 300, 1800, 7200, 18000, 36000, 72000, 86400]
    )
    """Seconds between the tries of a delivery."""
    webhook_timeout_seconds: PositiveFloat = 15
    """How long an endpoint has to answer. A try cut off by a crash is repeated after twice that."""
    webhook_concurrency: PositiveInt = 10
    """The most requests under way to one subscription, across all notifiers."""
    webhook_retention_days: PositiveFloat = 30
    """How long a delivery and its tries are kept."""
    proxy_resolves_names: bool = False
    """Gives the proxy users' host names, not checked addresses. It must refuse private ones."""
    socket_ping_seconds: PositiveFloat = 30
    """The time between pings. A socket that misses two is closed."""
