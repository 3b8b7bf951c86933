"""The time by which a session runs."""

import time


def machine_ms() -> int:
    """For SendingTime, which the counterparty holds against its own clock even in a test."""
    return time.time_ns() // 1_000_000
