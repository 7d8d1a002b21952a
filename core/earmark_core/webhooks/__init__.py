"""What the API and the notifier both do to a subscription."""
