"""Candles with no holes: an interval with no trade is flat at the close before it."""

import functools
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import msgspec

from gateway.fronts.binance import errors
from gateway.fronts.binance.amounts import ZERO, written
from gateway.fronts.binance.errors import ApiError
from gateway.fronts.binance.intervals import INTERVALS, Interval
from gateway.fronts.binance.params import Params
from gateway.fronts.binance.past_rows import DEFAULT_ROWS, MOST_ROWS
from gateway.fronts.binance.venue import NEVER_MS, Venue, history
from marketdata.messages import Candle
from marketdata.rebuilding.local_book import EXACT
from marketdata.topics import Topic
from protocol.wire import history_requests

Part = Candle[Decimal]
_MOST_PARTS = 31 * MOST_ROWS


class Kline(NamedTuple):
    open_time: int
    open: str
    high: str
    low: str
    close: str
    volume: str
    close_time: int
    value: str
    trade_count: int


def kline(interval: Interval, start_ms: int, parts: list[Part], close_before: str) -> Kline:
    end_ms = interval.following(start_ms) - 1
    if not parts:
        flat = close_before
        return Kline(start_ms, flat, flat, flat, flat, ZERO, end_ms, ZERO, 0)
    return Kline(
        start_ms,
        written(parts[0].open),
        written(max(each.high for each in parts)),
        written(min(each.low for each in parts)),
        written(parts[-1].close),
        _sum(each.volume for each in parts),
        end_ms,
        _sum(each.value for each in parts),
        sum(each.trade_count for each in parts),
    )


def without_holes(
    interval: Interval, starts: list[int], parts: Iterable[Part], close_before: str
) -> list[Kline]:
    """With no close before them, they begin at the first trade."""
    by_start: dict[int, list[Part]] = {}
    for part in parts:
        by_start.setdefault(interval.start(part.open_time), []).append(part)
    found: list[Kline] = []
    for start_ms in starts:
        if close_before or start_ms in by_start:
            found.append(kline(interval, start_ms, by_start.get(start_ms, []), close_before))
            close_before = found[-1].close
    return found


def starts_from(interval: Interval, start_ms: int, last_ms: int, most: int) -> list[int]:
    starts: list[int] = []
    while start_ms <= last_ms and len(starts) < most:
        starts.append(start_ms)
        start_ms = interval.following(start_ms)
    return starts


async def klines(venue: Venue, params: Params) -> object:
    symbol, interval = params.symbol(), INTERVALS.get(params.text("interval"))
    if interval is None:
        raise ApiError(-1120, "Invalid interval.")
    if params.given.get("timeZone", "").strip("+-0:"):
        raise errors.not_served("a timeZone other than 0")
    limit, start_ms, end_ms = (
        params.limit(DEFAULT_ROWS, MOST_ROWS),
        *map(params.count, ("startTime", "endTime")),
    )
    now_ms: int = (await venue.tickers([symbol]))[0]["time"]
    last_ms = now_ms if end_ms is None else min(end_ms, now_ms)
    stored = _Stored(venue, symbol, interval.made_of)
    if start_ms is None:
        starts = _starts_until(interval, last_ms, limit)
    else:
        starts = await _starts_since(stored, interval, start_ms, last_ms, limit)
    if not starts:
        return []
    before = await stored.parts(0, starts[0], 1, oldest_first=False)
    parts = await stored.parts(starts[0], interval.following(starts[-1]), _MOST_PARTS)
    close_before = written(before[0].close) if before else ""
    # What takers bought is not kept.
    return [[*x, ZERO, ZERO, "0"] for x in without_holes(interval, starts, parts, close_before)]


class _Stored(NamedTuple):
    """From the history or, if that has none of this interval, the matcher's last few."""

    venue: Venue
    symbol: str
    interval: str

    async def parts(
        self, from_ms: int, to_ms: int, limit: int, oldest_first: bool = True
    ) -> list[Part]:
        if self.interval in history_requests.INTERVALS:
            query = history("candles", self.symbol, limit)
            query.interval, query.oldest_first = self.interval, oldest_first
            query.from_ms, query.to_ms = from_ms, to_ms
            if (rows := await self.venue.public_rows(query)) is not None:
                return msgspec.convert(rows, list[Part])
        last = await self.venue.snapshot(Topic(self.symbol, "candles", 0, self.interval))
        kept = [each for each in last.candles if from_ms <= each.open_time < to_ms]
        return kept[:limit] if oldest_first else kept[-limit:]


def _starts_until(interval: Interval, last_ms: int, limit: int) -> list[int]:
    starts: list[int] = []
    while len(starts) < limit and (start_ms := interval.start(last_ms)) >= 0:
        starts.append(start_ms)
        last_ms = start_ms - 1
    return starts[::-1]


async def _starts_since(
    stored: _Stored, interval: Interval, start_ms: int, last_ms: int, limit: int
) -> list[int]:
    if start_ms > last_ms:
        return []
    first_ms = interval.following(interval.start(start_ms - 1))
    oldest = await stored.parts(0, NEVER_MS, 1)
    if not oldest:
        return []
    return starts_from(interval, max(first_ms, interval.start(oldest[0].open_time)), last_ms, limit)


def _sum(amounts: Iterable[Decimal]) -> str:
    return written(functools.reduce(EXACT.add, amounts))
