"""Calls providers and records what happened."""

from earmark_core.moved_modules import keep_old_paths
from earmark_kickoff.moves import MOVES, RENAMES

keep_old_paths(__name__, MOVES, RENAMES)
