"""Another name for `earmark_client.admin`."""

from earmark_client.admin import AdminClient

__all__ = ["AdminClient"]
