"""All of a data folder's trades or orders: from the history, and then from the journal."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import msgspec

from matcher.history import database, pages
from matcher.history.replay import Replay, Trade
from protocol.errors import OperatingError
from protocol.model.messages import OrderStatus
from protocol.net.clock import utc_text

_TRADES = """
SELECT CAST(trades.id AS TEXT), trades.time, trades.symbol, trades.price, trades.quantity,
    taker_side, buy_order_id, sell_order_id, coalesce(buy.user_id, ''), coalesce(sell.user_id, ''),
    coalesce(buy.fee, '0'), coalesce(buy.fee_asset, ''),
    coalesce(sell.fee, '0'), coalesce(sell.fee_asset, '')
FROM trades LEFT JOIN fills AS buy ON buy.id = 2 * trades.id
    LEFT JOIN fills AS sell ON sell.id = 2 * trades.id + 1
WHERE trades.id <= ? ORDER BY trades.id
"""


class Export:
    """Use it once, before anything else has read the replay. Raises OperatingError."""

    def __init__(self, folder: Path, replay: Replay) -> None:
        self._folder = folder
        self._replay = replay
        self._store = replay.core.engine.store
        self._needs_history = replay.first_step > 0

    def missing(self) -> str:
        """Empty if nothing is."""
        if not self._needs_history:
            return ""
        first_step, until_ms = self._replay.first_step, self._store.now_ms
        holes = [(0, until_ms)]
        if database.files(self._folder):
            with self._reading() as stored:
                at, gaps = database.progress(stored), database.gaps(stored)
            holes = [(0, at.removed_until)] if at.removed_until else []
            holes += [(g.after_time, g.until_time) for g in gaps if g.after_step < first_step]
            holes += [(at.time, until_ms)] if at.step < first_step else []
        return " and ".join(
            f"from {utc_text(after)} to {utc_text(until)}" if after else f"before {utc_text(until)}"
            for after, until in holes
        )

    def trades(self) -> Iterator[Trade]:
        for row in self._earlier(_TRADES, self._store.last_trade):
            yield Trade(*row)
        yield from self._replay.trades()

    def orders(self) -> Iterator[OrderStatus]:
        still_open = {order.ref for order in self._store.orders.open_orders()}
        sql = "SELECT * FROM orders WHERE id <= ? AND status != 'UNKNOWN' ORDER BY id"
        for row in self._earlier(sql, self._store.last_ref):
            if row["id"] not in still_open:
                yield msgspec.convert(pages.order_fields(row), OrderStatus)
        yield from self._replay.orders()

    def _earlier(self, sql: str, last_id: int) -> Iterator[sqlite3.Row]:
        if self._needs_history and database.files(self._folder):
            with self._reading() as stored:
                stored.row_factory = sqlite3.Row
                yield from stored.execute(sql, [last_id])

    @contextlib.contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        try:
            with contextlib.closing(database.open_to_read(self._folder)) as stored:
                yield stored
        except sqlite3.Error as error:
            raise OperatingError(f"cannot read {self._folder / database.NAME}: {error}") from None
