"""One module a command, listed in `earmark.__main__`."""
