"""Reads one page of the history. Every query follows an index from its cursor on."""

import bisect
import contextlib
import heapq
import sqlite3
from collections.abc import Callable, Generator, Iterator
from itertools import islice
from typing import Any, NamedTuple

import orjson

from matcher.history import database
from matcher.history.recorder import PLAIN_TERMS
from matcher.reporting.links import Client
from matcher.reporting.order_entry import forbidden
from protocol.errors import RefusalError
from protocol.model.commands import QueryHistory
from protocol.model.messages import HistoryPage
from protocol.model.reports import Fields

Conditions = dict[str, object]
_END_OF_TIME_MS = 2**46
_ORDERS_BY_ID = """
WITH RECURSIVE parts (part) AS (
    SELECT min(part) FROM orders
    UNION ALL SELECT part + 1 FROM parts WHERE part < (SELECT max(part) FROM orders)
)
SELECT orders.* FROM parts CROSS JOIN orders INDEXED BY orders_by_id
WHERE orders.part = parts.part AND order_id = ?
"""


def trade_fields(row: sqlite3.Row) -> Fields:
    named = _named(row, "symbol", "price", "quantity", side="taker_side", tradeTime="time")
    return {"tradeId": str(row["id"])} | named


def fill_fields(row: sqlite3.Row) -> Fields:
    named = _named(row, "symbol", "side", "price", "quantity", "fee", feeAsset="fee_asset")
    ids = _named(row, userId="user_id", orderId="order_id", orderRef="order_ref", tradeTime="time")
    return {"tradeId": str(row["trade_id"]), "isMaker": bool(row["is_maker"])} | ids | named


def order_fields(row: sqlite3.Row) -> Fields:
    ids = _named(row, orderId="order_id", orderRef="id", userId="user_id")
    named = _named(
        row,
        *("symbol", "side", "price", "quantity", "status", "reason"),
        filledQuantity="filled_quantity",
        avgPrice="avg_price",
        createTime="time",
        updateTime="update_time",
    )
    return ids | named | PLAIN_TERMS | dict(orjson.loads(row["terms"]))


def _transfer_fields(row: sqlite3.Row) -> Fields:
    return _named(row, "time", "asset", "amount", userId="user_id", by="asked_by")


def _action_fields(row: sqlite3.Row) -> Fields:
    names = "time", "action", "symbol", "detail", "host"
    return _named(row, *names, userId="user_id", by="asked_by")


def _candle_fields(row: sqlite3.Row) -> Fields:
    names = "open", "high", "low", "close", "volume", "value"
    return _named(row, *names, openTime="time", tradeCount="trade_count")


def _named(row: sqlite3.Row, *same: str, **renamed: str) -> Fields:
    """An empty text stands for a field that is absent."""
    columns = {name: name for name in same} | renamed
    return {name: row[column] for name, column in columns.items() if row[column] != ""}


class _Table(NamedTuple):
    fields: Callable[[sqlite3.Row], Fields]
    is_private: bool = True
    grouped_by: str = "symbol"  # the column that comes just before the time in its indexes


_TABLES = {
    "trades": _Table(trade_fields, is_private=False),
    "candles": _Table(_candle_fields, is_private=False),
    "fills": _Table(fill_fields),
    "orders": _Table(order_fields),
    "transfers": _Table(_transfer_fields, grouped_by="asset"),
    "actions": _Table(_action_fields),
}


def page(stored: sqlite3.Connection, client: Client, query: QueryHistory) -> HistoryPage:
    """Raises RefusalError and sqlite3.Error."""
    stored.row_factory = sqlite3.Row
    with contextlib.ExitStack() as stack:
        stored.execute("BEGIN")
        stack.callback(stored.rollback)
        runs = [
            stack.enter_context(contextlib.closing(_select(stored, query, each)))
            for each in _conditions(stored, client, query)
        ]
        merged = heapq.merge(*runs, key=_key, reverse=not query.oldest_first)
        rows = list(islice(merged, query.limit + 1))
        since = database.whole_since(stored)
    taken = rows[: query.limit]
    answer = HistoryPage(query.kind, list(map(_TABLES[query.kind].fields, taken)))
    answer.since = since or None
    if taken and len(rows) > len(taken):
        answer.next = ":".join(map(str, _key(taken[-1])))
    if query.is_scattered:
        answer.keys = list(map(_key, taken))
        answer.limit, answer.oldest_first = query.limit, query.oldest_first
    return answer


def _key(row: sqlite3.Row) -> tuple[int, int]:
    return row["time"], row["row_id"]


def _conditions(
    stored: sqlite3.Connection, client: Client, query: QueryHistory
) -> list[Conditions]:
    """The rows that meet any one of them lie together in an index, in order of time."""
    table = _TABLES[query.kind]
    if query.user and not client.may_act_for(query.user):
        raise forbidden(query.user)
    if query.trade_id is not None or query.order_id or query.order_ref:
        return [each for each, user in _by_id(stored, query) if _may_see(client, table, user)]
    user = query.user
    if table.is_private and not user and client.users is not None:
        if len(client.users) != 1:
            raise RefusalError("MISSING_FIELD", "userId is required")
        (user,) = client.users
    wanted: Conditions = {"user_id": user} if user else {}
    if query.interval:
        wanted["interval"] = query.interval
    groups = [query.symbol] if query.symbol else _groups(stored, query.kind, wanted)
    return [wanted | {table.grouped_by: group} for group in groups]


def _may_see(client: Client, table: _Table, user: str) -> bool:
    return not table.is_private or client.may_act_for(user)


def _by_id(stored: sqlite3.Connection, query: QueryHistory) -> Iterator[tuple[Conditions, str]]:
    """Each with the user whose rows it gives. An order id may have been used more than once."""
    if query.order_ref:
        sql, ids = "SELECT * FROM orders WHERE id = ?", list[object]([query.order_ref])
    elif query.trade_id is None:
        sql, ids = _ORDERS_BY_ID, [query.order_id]
    elif query.kind == "trades":
        sql, ids = "SELECT *, '' AS user_id FROM trades WHERE id = ?", [query.trade_id]
    else:
        sql, ids = "SELECT * FROM fills WHERE id IN (2 * ?1, 2 * ?1 + 1)", [query.trade_id]
    column = "order_ref" if query.kind == "fills" and query.trade_id is None else "id"
    given = {"user_id": query.user, "symbol": query.symbol, "order_id": query.order_id}
    for row in stored.execute(sql, ids).fetchall():
        if all(row[name] == text for name, text in given.items() if text):
            yield {column: row["id"]}, row["user_id"]


def _groups(stored: sqlite3.Connection, kind: str, wanted: Conditions) -> Iterator[str]:
    """Hops from each value to the next, where DISTINCT could read the whole index."""
    column = _TABLES[kind].grouped_by
    sql = f"SELECT min({column}) FROM {kind} WHERE {_all_of(wanted)} {column} "
    group = stored.execute(f"{sql} >= ''", list(wanted.values())).fetchone()[0]
    while group is not None:
        yield group
        group = stored.execute(f"{sql} > ?", [*wanted.values(), group]).fetchone()[0]


def _select(
    stored: sqlite3.Connection, query: QueryHistory, wanted: Conditions
) -> Generator[Any, None, None]:
    """SQLite does not seek by (time, rowid) at once, and a millisecond can hold many rows."""
    order, beyond = ("ASC", ">") if query.oldest_first else ("DESC", "<")
    head = f"SELECT rowid AS row_id, * FROM {query.kind} WHERE {_all_of(wanted)}"
    from_ms, to_ms = query.from_ms, query.to_ms
    parts: list[tuple[str, tuple[int, int]]] = []
    cursor = query.cursor or (_before_id(stored, query, wanted) if query.from_id else None)
    if cursor is not None:
        time_ms = cursor[0]
        if from_ms <= time_ms < to_ms:
            parts.append((f"time = ? AND rowid {beyond} ? ORDER BY rowid {order}", cursor))
        if query.oldest_first:
            from_ms = max(from_ms, time_ms + 1)
        else:
            to_ms = min(to_ms, time_ms)
    parts.append((f"time >= ? AND time < ? ORDER BY time {order}, rowid {order}", (from_ms, to_ms)))
    for tail, bounds in parts:
        yield from stored.execute(f"{head} {tail}", [*wanted.values(), *bounds])


def _before_id(
    stored: sqlite3.Connection, query: QueryHistory, wanted: Conditions
) -> tuple[int, int]:
    """The cursor for `from_id`. No index leads to an id within a symbol, but ids rise with time."""
    first_id = 2 * query.from_id if query.kind == "fills" else query.from_id
    sql = f"SELECT rowid FROM {query.kind} WHERE {_all_of(wanted)} time <= ?"
    sql += " ORDER BY time DESC, rowid DESC LIMIT 1"

    def last_id_by(time_ms: int) -> int:
        row = stored.execute(sql, [*wanted.values(), time_ms]).fetchone()
        return 0 if row is None else int(row[0])

    return bisect.bisect_left(range(_END_OF_TIME_MS), first_id, key=last_id_by), first_id - 1


def _all_of(wanted: Conditions) -> str:
    return "".join(f"{column} = ? AND " for column in wanted)
