"""Calls providers and records what happened."""
