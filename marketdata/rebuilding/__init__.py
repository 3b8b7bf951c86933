"""The subscriber's side, with no I/O: updates put in order, and books rebuilt from them."""
