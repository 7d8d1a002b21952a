"""What each org and user has used, and budgets."""
