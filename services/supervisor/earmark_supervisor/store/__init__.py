"""Locking transcriptions, applying what was decided, and pruning old rows."""
