"""The clients' REST API, WebSocket and console."""

from earmark_api.moves import MOVES, RENAMES
from earmark_core.moved_modules import keep_old_paths

keep_old_paths(__name__, MOVES, RENAMES)
