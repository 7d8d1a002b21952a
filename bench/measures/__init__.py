"""One module a measure. Its `measure` takes the field, and returns its tables by name."""
