"""Transcriptions under crashes: `make chaos`."""
