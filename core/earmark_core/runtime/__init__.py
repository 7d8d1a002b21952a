"""What every service process has: a start and an end, logs, metrics and traces."""
