"""The rows that several services write."""
