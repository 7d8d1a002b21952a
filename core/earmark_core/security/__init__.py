"""The address guard, encryption and tokens."""
