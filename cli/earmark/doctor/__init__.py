"""The checks behind `doctor` and `status`. They start nothing, and work while all is down."""
