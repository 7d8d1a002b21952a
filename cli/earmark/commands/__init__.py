"""One module a command that is listed in `earmark.__main__`."""
