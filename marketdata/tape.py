"""A market's recent trades and its candles, in ticks and lots. Snapshots store it."""

from collections import deque
from typing import Final

from mypy_extensions import mypyc_attr

from protocol.limits import CANDLES, RECENT_TRADES

INTERVALS_MS: Final = {
    "1s": 1_000,
    "1m": 60_000,
    "5m": 300_000,
    "15m": 900_000,
    "1h": 3_600_000,
    "4h": 14_400_000,
    "1d": 86_400_000,
}
_SECOND_MS: Final = 1_000
_MINUTE_MS: Final = 60_000
_DAY_MINUTES: Final = 1_440


@mypyc_attr(acyclic=True)
class Print:
    """A trade as the public sees it."""

    def __init__(
        self, number: int, time_ms: int, price: int, quantity: int, taker_buys: bool
    ) -> None:
        self.number = number
        self.time_ms = time_ms
        self.price = price
        self.quantity = quantity
        self.taker_buys = taker_buys


@mypyc_attr(acyclic=True)
class Bar:
    def __init__(self, start_ms: int, price: int) -> None:
        self.start_ms = start_ms
        self.open = self.high = self.low = self.close = price
        self.volume = 0
        self.value = 0  # ticks times lots
        self.trades = 0

    def add(self, high: int, low: int, close: int, volume: int, value: int, trades: int) -> None:
        self.high = max(self.high, high)
        self.low = min(self.low, low)
        self.close = close
        self.volume += volume
        self.value += value
        self.trades += trades


class Tape:
    def __init__(self) -> None:
        self.prints: deque[Print] = deque(maxlen=RECENT_TRADES)
        self.epoch = 0  # how often it has been cleared
        self._series: dict[str, deque[Bar]] = {}
        # A trade changes only this bar. It joins each series when its second ends, or on a read.
        self._fresh: Bar | None = None
        self._summed_for = (0, 0)
        self._sum_before_last = 0

    def record(self, trade: Print) -> None:
        self.prints.append(trade)
        price, bar = trade.price, self._fresh
        if bar is None or trade.time_ms >= bar.start_ms + _SECOND_MS:
            self._fold()
            bar = self._fresh = Bar(trade.time_ms - trade.time_ms % _SECOND_MS, price)
        bar.add(price, price, price, trade.quantity, price * trade.quantity, 1)

    def add_past(self, bar: Bar) -> None:
        """Before any trade."""
        self._fresh = bar
        self._fold()
        self._bars("1s").clear()

    def forget_if_after(self, time_ms: int) -> None:
        """For a clock that is set back, as when a past day is replayed."""
        minutes = self._bars("1m")  # imported ones have no prints
        latest_ms = (
            self.prints[-1].time_ms if self.prints else minutes[-1].start_ms if minutes else 0
        )
        if latest_ms > time_ms:
            self.epoch += 1
            self.prints.clear()
            self._series, self._fresh, self._summed_for = {}, None, (0, 0)

    def bars(self, interval: str) -> deque[Bar]:
        """Oldest first. An interval with no trade has no bar."""
        self._fold()
        return self._bars(interval)

    def volume_24h(self, now_ms: int) -> int:
        """Of the current minute and the 1,439 before it."""
        bars = self.bars("1m")
        first_ms = (now_ms // _MINUTE_MS - _DAY_MINUTES + 1) * _MINUTE_MS
        if not bars or bars[-1].start_ms < first_ms:
            return 0
        last = bars[-1]
        if self._summed_for != (first_ms, last.start_ms):
            self._summed_for = (first_ms, last.start_ms)
            earlier = [bar.volume for bar in bars if first_ms <= bar.start_ms < last.start_ms]
            self._sum_before_last = sum(earlier)
        return self._sum_before_last + last.volume

    def _bars(self, interval: str) -> deque[Bar]:
        bars = self._series.get(interval)
        if bars is None:
            kept = _DAY_MINUTES if interval == "1m" else CANDLES
            bars = self._series[interval] = deque(maxlen=kept)
        return bars

    def _fold(self) -> None:
        new, self._fresh = self._fresh, None
        if new is None:
            return
        for interval, length_ms in INTERVALS_MS.items():
            bars, start_ms = self._bars(interval), new.start_ms - new.start_ms % length_ms
            if not bars or bars[-1].start_ms < start_ms:
                bars.append(Bar(start_ms, new.open))
            bars[-1].add(new.high, new.low, new.close, new.volume, new.value, new.trades)
