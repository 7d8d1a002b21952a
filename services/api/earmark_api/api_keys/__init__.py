"""Making, listing and revoking API keys. `auth/` checks them."""
