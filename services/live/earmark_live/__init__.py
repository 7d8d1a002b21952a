"""Captions live sessions as their audio is stored, and composes each into a recording."""
