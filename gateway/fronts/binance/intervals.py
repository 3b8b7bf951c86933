"""Binance's candle intervals, each made of the longest of the exchange's own that fits."""

import calendar
import time

from marketdata.tape import INTERVALS_MS

_UNITS_MS = {"s": 1_000, "m": 60_000, "h": 3_600_000, "d": 86_400_000, "w": 604_800_000}
_FIRST_MONDAY_MS = 4 * _UNITS_MS["d"]


class Interval:
    def __init__(self, name: str, length_ms: int, offset_ms: int = 0) -> None:
        self.name = name
        self.made_of = [own for own, ms in INTERVALS_MS.items() if length_ms % ms == 0][-1]
        self._length_ms = length_ms
        self._offset_ms = offset_ms

    def start(self, time_ms: int) -> int:
        """Of the candle that the time falls in."""
        return time_ms - (time_ms - self._offset_ms) % self._length_ms

    def following(self, start_ms: int) -> int:
        return start_ms + self._length_ms


class _Month(Interval):
    def start(self, time_ms: int) -> int:
        year, month = time.gmtime(time_ms // 1_000)[:2]
        return 1_000 * calendar.timegm((year, month, 1, 0, 0, 0))

    def following(self, start_ms: int) -> int:
        return self.start(start_ms + self._length_ms)


INTERVALS = {
    name: Interval(name, int(name[:-1]) * _UNITS_MS[name[-1]])
    for name in "1s 1m 3m 5m 15m 30m 1h 2h 4h 6h 8h 12h 1d 3d".split()  # noqa: SIM905
} | {
    "1w": Interval("1w", _UNITS_MS["w"], _FIRST_MONDAY_MS),
    "1M": _Month("1M", 31 * _UNITS_MS["d"]),
}
