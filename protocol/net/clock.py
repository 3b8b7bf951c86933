"""The time of day. Only the shells read it; everything under them is told."""

import time


def wall_ms() -> int:
    return time.time_ns() // 1_000_000
