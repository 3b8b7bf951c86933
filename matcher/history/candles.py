"""The history's candles. Each interval is stored, so that no query adds up a day of minutes."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from marketdata.tape import INTERVALS_MS, Bar
from matcher.engine.market import Market
from protocol.limits import MONEY_DECIMALS
from protocol.model import decimals
from protocol.wire.history_requests import INTERVALS

_DAY_MS = INTERVALS_MS["1d"]
_COLUMNS = "symbol, time, open, high, low, close, volume, value, trade_count"
_SELECT = f"SELECT {_COLUMNS} FROM candles WHERE symbol = ? AND interval = ?"
_PUT = f"INSERT OR REPLACE INTO candles (interval, {_COLUMNS}) VALUES ({', '.join('?' * 10)})"
_REMOVE = "DELETE FROM candles WHERE symbol = ? AND interval = ? AND time >= ? AND time < ?"


class Candle(NamedTuple):
    symbol: str
    time: int
    open: str
    high: str
    low: str
    close: str
    volume: str
    value: str
    trade_count: int

    def followed_by(self, later: "Candle") -> "Candle":
        return self._replace(
            high=max(self.high, later.high, key=decimals.MONEY.count),
            low=min(self.low, later.low, key=decimals.MONEY.count),
            close=later.close,
            volume=_sum(self.volume, later.volume),
            value=_sum(self.value, later.value),
            trade_count=self.trade_count + later.trade_count,
        )


def of_bar(market: Market, bar: Bar) -> Candle:
    tick = market.tick
    return Candle(
        market.symbol,
        bar.start_ms,
        tick.text(bar.open),
        tick.text(bar.high),
        tick.text(bar.low),
        tick.text(bar.close),
        market.lot.text(bar.volume),
        decimals.render(bar.value * market.value_money, MONEY_DECIMALS),
        bar.trades,
    )


def add(database: sqlite3.Connection, minutes: Iterable[Candle]) -> None:
    """Each goes on the end of the candles that it falls in."""
    changed: dict[tuple[str, str, int], Candle] = {}
    for minute in minutes:
        for interval in INTERVALS:
            start_ms = minute.time - minute.time % INTERVALS_MS[interval]
            key = minute.symbol, interval, start_ms
            known = changed.get(key) or database.execute(f"{_SELECT} AND time = ?", key).fetchone()
            new = minute._replace(time=start_ms)
            changed[key] = Candle(*known).followed_by(new) if known else new
    database.executemany(_PUT, [(key[1], *candle) for key, candle in changed.items()])


def forget_day(database: sqlite3.Connection, symbol: str, midnight_ms: int) -> None:
    """For a day that is replayed again. A longer candle may reach into the days around it."""
    removed = database.execute(_REMOVE, (symbol, "1m", midnight_ms, midnight_ms + _DAY_MS))
    if not removed.rowcount:
        return
    first_ms = midnight_ms - midnight_ms % _DAY_MS
    span = first_ms, first_ms + 2 * _DAY_MS
    query = f"{_SELECT} AND time >= ? AND time < ? ORDER BY time"
    minutes = [Candle(*row) for row in database.execute(query, (symbol, "1m", *span))]
    database.executemany(_REMOVE, [(symbol, interval, *span) for interval in INTERVALS])
    add(database, minutes)


def _sum(one: str, other: str) -> str:
    return decimals.MONEY.text(decimals.MONEY.count(one) + decimals.MONEY.count(other))
