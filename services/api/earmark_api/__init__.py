"""The clients' REST API, WebSocket and console."""
