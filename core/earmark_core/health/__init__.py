"""Whether work moves. `status`, `doctor`, the console and the metrics all use these rules."""
