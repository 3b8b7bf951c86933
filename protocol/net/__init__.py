"""The trio shell around the protocol: connections, listeners and their access checks."""
