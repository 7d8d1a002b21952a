"""Moves due outbox rows to Kafka."""
