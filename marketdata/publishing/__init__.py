"""Turns what happens in the matcher into numbered streams."""
