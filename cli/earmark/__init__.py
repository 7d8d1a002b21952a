"""The command, the HTTP client and the embedded stack."""

from earmark.moves import MOVES, RENAMES
from earmark_core.moved_modules import keep_old_paths

keep_old_paths(__name__, MOVES, RENAMES)
