"""The embedded stack: Postgres, Kafka and the services, as child processes on one data folder."""
