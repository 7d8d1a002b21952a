"""What two or more services need."""

from earmark_core.moved_modules import keep_old_paths
from earmark_core.moves import MOVES

keep_old_paths(__name__, MOVES)
