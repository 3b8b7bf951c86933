"""Work on recorded days with the real engine, and with no services."""
