"""Turns two streams of ticks into one of feed steps. It does no I/O."""
