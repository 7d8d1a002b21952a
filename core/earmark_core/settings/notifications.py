from pydantic import Field, PositiveFloat, SecretStr

from earmark_core.settings.fields import Commas, Group


class NotificationSettings(Group):
    """Webhooks to clients, and the socket"""

    encryption_key: Commas[SecretStr] = Field(default_factory=list)
    """Encrypts subscriptions' secrets and headers. The first of several writes. Generated under `up`."""
    webhook_retry_schedule: Commas[PositiveFloat] = Field(
        default=[5, 60, 300, 1800, 7200, 18000, 36000, 72000, 86400]
    )
    """Seconds between the tries of a delivery."""
