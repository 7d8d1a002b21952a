"""Postgres: connections, queries, migrations, wake-ups and the outbox's writer."""
