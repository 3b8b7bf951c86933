"""Market data: publishing it, and rebuilding books from it. Internal."""

import protocol  # noqa: F401 - checks for stale compiled modules before one can load
