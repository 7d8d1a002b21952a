"""What crosses a boundary: events, topics, API models and provider payloads. No I/O."""
