"""Another name for `earmark_client`, with the same classes."""

from earmark_client import ApiError, Client, SyncClient, Unreachable

__all__ = ["ApiError", "Client", "SyncClient", "Unreachable"]
