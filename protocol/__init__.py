"""What the services say to each other and to clients. Internal: see `crossbook` for the API."""

from protocol import compiled

# Every compiled module imports this package first, so none can load before the check has run.
compiled.prefer_sources_if_stale()
