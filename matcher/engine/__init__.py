"""Commands in, events out. There is no socket, clock, random source or logger in here."""
