"""The work of `earmark transcribe`: what to read, where to write, and the run between."""
