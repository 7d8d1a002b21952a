"""Webhook subscriptions and their deliveries."""

from earmark_api.subscriptions.handlers import routes

__all__ = ["routes"]
