"""Delivers signed webhooks to subscribers."""
