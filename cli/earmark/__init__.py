"""The command, the HTTP client and the embedded stack."""
