"""The service that clients connect to. Internal: see `crossbook` for the API."""
