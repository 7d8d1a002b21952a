"""Another name for `earmark_client.client`."""

from earmark_client.client import Client, RequestOptions

__all__ = ["Client", "RequestOptions"]
