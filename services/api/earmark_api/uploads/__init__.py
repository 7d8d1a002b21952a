"""Resumable uploads by tus 1.0. Postgres and the audio store hold all of an upload's state."""
