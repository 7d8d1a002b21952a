"""When work gets its turn: admission to a slot, and the sweep of what is overdue."""
