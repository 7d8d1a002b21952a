"""The life cycle of a transcription. Everything here is pure."""
