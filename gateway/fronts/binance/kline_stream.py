"""The events of a kline stream, from the exchange's own candles and a clock. It does no I/O."""

from gateway.fronts.binance import klines
from gateway.fronts.binance.amounts import ZERO, written
from gateway.fronts.binance.intervals import Interval
from gateway.fronts.binance.klines import Kline, Part
from gateway.fronts.binance.past_rows import MOST_ROWS
from gateway.fronts.queries import Answer
from marketdata.messages import CandlesSnapshot, CandleUpdate, StatusUpdate, Update

_GRACE_MS = 250  # for an interval's last trades to arrive


class KlineStream:
    def __init__(self, symbol: str, interval: Interval) -> None:
        self._symbol = symbol
        self._interval = interval
        self._parts: dict[int, Part] = {}  # the newest before the open kline, and all since
        self._sent: Kline | None = None  # the open one
        self._is_fed = False  # then only a later trade shows that time has passed

    def take(self, update: Update) -> None:
        if isinstance(update, StatusUpdate):
            self._is_fed = update.feed_date is not None
        elif isinstance(update, CandlesSnapshot):
            self._parts = {each.open_time: each for each in update.candles}
        elif isinstance(update, CandleUpdate):
            # An older one means that an earlier day is being replayed.
            start_ms = update.candle.open_time
            self._parts = {ms: each for ms, each in self._parts.items() if ms < start_ms}
            self._parts[start_ms] = update.candle

    def events(self, now_ms: int) -> list[Answer]:
        """Each kline that has closed since the last call, and the open one if it has changed."""
        if not self._parts:
            return []
        interval, newest_ms = self._interval, max(self._parts)
        open_ms = interval.start(newest_ms if self._is_fed else max(newest_ms, now_ms - _GRACE_MS))
        first_ms = open_ms if self._sent is None else min(self._sent.open_time, open_ms)
        starts = klines.starts_from(interval, first_ms, open_ms, MOST_ROWS)
        before = [ms for ms in self._parts if ms < first_ms]
        close_before = written(self._parts[before[-1]].close) if before else ""
        for ms in before[:-1]:
            del self._parts[ms]
        found = klines.without_holes(interval, starts, self._parts.values(), close_before)
        if not found or found == [self._sent]:
            return []
        self._sent = found[-1]
        return [self._event(each, each is not found[-1], now_ms) for each in found]

    def _event(self, kline: Kline, is_closed: bool, now_ms: int) -> Answer:
        fields: Answer = dict(zip("tohlcvTqn", kline, strict=True))
        fields |= {"s": self._symbol, "i": self._interval.name, "x": is_closed}
        unknown = {"f": -1, "L": -1, "V": ZERO, "Q": ZERO, "B": "0"}
        return {"e": "kline", "E": now_ms, "s": self._symbol, "k": fields | unknown}
