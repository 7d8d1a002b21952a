"""The conventions that every route keeps, so that none has to think of them."""
