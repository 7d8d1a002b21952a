"""Decides what happens next to each transcription."""
