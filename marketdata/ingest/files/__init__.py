"""Reads recorded days."""
