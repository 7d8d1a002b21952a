"""Another name for `earmark_client`, with the same classes."""

from earmark_client import ApiError, Client, Unreachable

__all__ = ["ApiError", "Client", "Unreachable"]
