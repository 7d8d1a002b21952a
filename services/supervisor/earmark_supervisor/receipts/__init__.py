"""Verifying and parsing what providers send."""
