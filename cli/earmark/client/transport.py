"""Another name for `earmark_client.transport`."""

from earmark_client.transport import Model, Transport

__all__ = ["Model", "Transport"]
