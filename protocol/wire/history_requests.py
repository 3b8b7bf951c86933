"""Turns the `data` of a QUERY_HISTORY, a QUERY_USERS or an IMPORT_CANDLES into its command."""

import re
from typing import Final, get_args

from protocol.limits import PAGE_ROWS, PART_ROWS
from protocol.model.commands import HistoryKind, ImportCandles, PastCandle, QueryHistory, QueryUsers
from protocol.wire.fields import (
    Data,
    flag,
    invalid,
    missing,
    number,
    optional_count,
    optional_text,
    text,
)

INTERVALS: Final = ("1m", "5m", "15m", "1h", "4h", "1d")
_DEFAULT_ROWS: Final = 100
_NEVER_MS: Final = 2**62 - 1
_KINDS: Final[dict[str, HistoryKind]] = {name: name for name in get_args(HistoryKind)}
_FILTERS: Final[dict[str, list[str]]] = {
    "trades": ["symbol", "tradeId"],
    "fills": ["userId", "symbol", "orderId", "tradeId"],
    "orders": ["userId", "symbol", "orderId"],
    "transfers": ["userId"],
    "candles": ["symbol", "interval"],
    "actions": ["userId", "symbol"],
}


def history(client: int, msg_id: str, data: Data) -> QueryHistory:
    kind = _KINDS.get(text(data, "kind").lower())
    if kind is None:
        raise invalid("kind", f"must be one of {', '.join(_KINDS)}")
    for name in ("userId", "symbol", "orderId", "tradeId", "interval"):
        if name not in _FILTERS[kind] and optional_text(data, name):
            raise invalid(name, f"is not for {kind}, which take {', '.join(_FILTERS[kind])}")
    symbol, interval = optional_text(data, "symbol"), ""
    if kind == "candles":
        interval = optional_text(data, "interval") or INTERVALS[0]
        if interval not in INTERVALS:
            raise invalid("interval", f"must be one of {', '.join(INTERVALS)}")
        if not symbol:
            raise missing("symbol")
    to_ms = optional_count(data, "to")
    return QueryHistory(
        client,
        msg_id,
        kind,
        optional_text(data, "userId"),
        symbol,
        optional_text(data, "orderId"),
        optional_count(data, "tradeId"),
        interval,
        optional_count(data, "from") or 0,
        _NEVER_MS if to_ms is None else to_ms,
        _cursor(data),
        _limit(data, PAGE_ROWS if kind in ("trades", "candles") else PART_ROWS),
        flag(data, "oldestFirst"),
    )


def users(client: int, msg_id: str, data: Data) -> QueryUsers:
    return QueryUsers(client, msg_id, optional_text(data, "after"), _limit(data, PAGE_ROWS))


def past_candles(client: int, msg_id: str, data: Data) -> ImportCandles:
    rows = data.get("candles")
    if not isinstance(rows, list) or len(rows) > PAGE_ROWS:
        raise invalid("candles", f"must be a list of at most {PAGE_ROWS}")
    return ImportCandles(client, msg_id, text(data, "symbol"), [_candle(row) for row in rows])


def _candle(row: object) -> PastCandle:
    if not isinstance(row, dict):
        raise invalid("candles", "must be a list of objects")
    open_ms = optional_count(row, "openTime")
    if open_ms is None:
        raise missing("openTime")
    prices = [number(row, name) for name in ("open", "high", "low", "close")]
    return PastCandle(open_ms, prices[0], prices[1], prices[2], prices[3], number(row, "volume"))


def _limit(data: Data, most: int) -> int:
    limit = optional_count(data, "limit")
    if limit == 0:
        raise invalid("limit", "must be at least 1")
    return min(limit or _DEFAULT_ROWS, most)


def _cursor(data: Data) -> tuple[int, int] | None:
    written = optional_text(data, "cursor")
    if not written:
        return None
    found = re.fullmatch("([0-9]{1,18}):([0-9]{1,18})", written)
    if found is None:
        raise invalid("cursor", "must be the `next` of an earlier page")
    return int(found[1]), int(found[2])
