"""A generated past for a new market, so that charts and indicators have something to start on."""

import math
from collections.abc import Iterator
from decimal import Decimal
from random import Random

from crossbook.strategies.demo.value import Value

_MINUTE_MS = 60_000
# Further back there are fewer: enough for a thousand candles of each of these lengths.
_LENGTHS_MINUTES = (1, 5, 15, 60, 240, 1_440)
_CANDLES = 1_001
_MOVE_A_MINUTE = 0.0004
_PULL_HOME = 0.01


def candles(value: Value, now_ms: int, random: Random) -> list[tuple[int | Decimal, ...]]:
    """A random walk that ends at the present value. Oldest first."""
    tick, home = value.instrument.tick, value.price("BUY", 0)

    def price(away: float) -> Decimal:
        return max(round(home / tick * Decimal(math.exp(away))), 1) * tick

    found: list[tuple[int | Decimal, ...]] = []
    close = 0.0
    for minute, length in _minutes_back(now_ms // _MINUTE_MS):
        move = _MOVE_A_MINUTE * math.sqrt(length)
        first = close * (1 - _PULL_HOME) + random.gauss(0, move)
        high = max(first, close) + abs(random.gauss(0, move / 2))
        low = min(first, close) - abs(random.gauss(0, move / 2))
        prices = map(price, (first, high, low, close))
        found.append((minute * _MINUTE_MS, *prices, value.quantity(100 * length)))
        close = first
    return found[::-1]


def _minutes_back(now: int) -> Iterator[tuple[int, int]]:
    """Each with how many minutes it stands for."""
    minute = now
    for length in _LENGTHS_MINUTES:
        while minute > max(now - _CANDLES * length, length):
            minute = (minute - 1) // length * length
            yield minute, length
