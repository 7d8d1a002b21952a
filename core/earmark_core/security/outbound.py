"""Sessions for calls that leave Earmark. The light client uses the same ones."""

from earmark_outbound.sessions import as_written, outbound_session

__all__ = ["as_written", "outbound_session"]
