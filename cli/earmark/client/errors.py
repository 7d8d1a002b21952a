"""Another name for `earmark_client.errors`."""

from earmark_client.errors import ApiError, Unreachable

__all__ = ["ApiError", "Unreachable"]
