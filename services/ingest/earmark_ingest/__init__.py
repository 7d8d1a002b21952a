"""Stores a provider's webhook byte for byte and answers 200."""
