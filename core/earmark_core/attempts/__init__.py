"""Attempts, each one job at a provider: their states, and how they are stored."""
