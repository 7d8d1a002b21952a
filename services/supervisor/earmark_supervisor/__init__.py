"""Decides what happens next to each transcription."""

from earmark_core.moved_modules import keep_old_paths
from earmark_supervisor.moves import MOVES, RENAMES

keep_old_paths(__name__, MOVES, RENAMES)
