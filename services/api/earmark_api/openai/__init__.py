"""OpenAI's transcription API, as a thin layer over the ordinary upload and request."""
