"""HTTP through the proxy, for the client and the services alike."""
