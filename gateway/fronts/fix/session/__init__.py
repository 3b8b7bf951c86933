"""The session layer, which does no I/O and knows nothing of orders."""
