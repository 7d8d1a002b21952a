"""Requesting, following and cancelling transcriptions."""
