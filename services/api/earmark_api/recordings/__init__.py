"""Uploading, fetching, reading and erasing recordings."""
