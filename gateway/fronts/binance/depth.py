"""A book whose snapshots and diffs are numbered as one sequence. It does no I/O.

The numbers are the gateway's own. If the matcher's stream breaks, the new snapshot becomes one more
diff, so a client sees no gap.
"""

from collections.abc import Callable
from decimal import Decimal
from itertools import islice

from gateway.fronts.binance.amounts import written
from gateway.fronts.queries import Answer
from marketdata.messages import L2Delta, Update
from marketdata.rebuilding.local_book import LocalBook
from protocol.model.messages import Side
from protocol.net.clock import wall_ms

_Levels = dict[tuple[Side, Decimal], Decimal]
_SIDES: tuple[Side, Side] = ("BUY", "SELL")
PERIODS_MS = (100, 1_000)


class Diffs:
    """The changes since its last event. With no listener, they wait for one."""

    def __init__(self, symbol: str, last_id: int) -> None:
        self.emit: Callable[[Answer], None] | None = None
        self.changes: _Levels = {}
        self._symbol = symbol
        self._last_id = last_id

    def flush(self, last_id: int) -> None:
        if last_id > self._last_id and self.emit is not None:
            head = {"e": "depthUpdate", "E": wall_ms(), "s": self._symbol}
            ids = {"U": self._last_id + 1, "u": last_id}
            self.emit(head | ids | {"b": self._side("BUY"), "a": self._side("SELL")})
        self.changes, self._last_id = {}, last_id

    def _side(self, side: Side) -> list[list[str]]:
        levels = [(price, size) for (own, price), size in self.changes.items() if own == side]
        return [[written(p), written(size)] for p, size in sorted(levels, reverse=side == "BUY")]


class Depth:
    def __init__(self, symbol: str) -> None:
        # From the clock in microseconds, so that it rises across a restart of the gateway too.
        self.last_id = 1_000 * wall_ms()
        self.diffs = {period_ms: Diffs(symbol, self.last_id) for period_ms in PERIODS_MS}
        self._book = LocalBook()
        self._has_begun = False

    def take(self, update: Update) -> None:
        if isinstance(update, L2Delta):
            changes = {(each.side, each.price): each.quantity for each in update.changes}
            self._book.apply(update)
        else:
            old = self._levels()
            self._book.apply(update)
            new = dict.fromkeys(old, Decimal(0)) | self._levels()
            changes = {level: size for level, size in new.items() if old.get(level) != size}
        if changes and self._has_begun:
            self.last_id += 1
            for each in self.diffs.values():
                each.changes |= changes
        self._has_begun = True

    def snapshot(self, limit: int) -> Answer:
        """Every stream's next diff begins just after it, as python-binance demands."""
        for each in self.diffs.values():
            each.flush(self.last_id)
        return self.best(limit)

    def best(self, limit: int) -> Answer:
        bids, asks = (
            [[written(x.price), written(x.quantity)] for x in islice(self._book.levels(s), limit)]
            for s in _SIDES
        )
        return {"lastUpdateId": self.last_id, "bids": bids, "asks": asks}

    def _levels(self) -> _Levels:
        return {(side, x.price): x.quantity for side in _SIDES for x in self._book.levels(side)}
