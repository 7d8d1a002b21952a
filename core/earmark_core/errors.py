"""The error that a person can fix."""

from earmark_contracts.errors import EarmarkError

__all__ = ["EarmarkError"]
