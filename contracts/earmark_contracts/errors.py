"""The error that a person can fix."""


class EarmarkError(Exception):
    """A mistake in input or set-up. Its text is one line that names the cause and the remedy."""
