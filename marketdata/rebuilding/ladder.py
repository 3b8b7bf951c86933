"""A book rebuilt from L2 or from L3."""

from collections.abc import Iterator
from decimal import Context, Decimal
from typing import Final

from sortedcontainers import SortedDict

from marketdata.messages import L2Delta, L2Snapshot, L3Event, L3Snapshot, Update
from protocol.messages import Side

# The program's own context may have been told to round.
EXACT: Final = Context(prec=100)
_ZERO: Final = Decimal(0)


class Rung:
    def __init__(self, price: Decimal, quantity: Decimal = _ZERO, order_count: int = 0) -> None:
        self.price = price
        self.quantity = quantity
        self.order_count = order_count
        self.orders: dict[int, Decimal] = {}  # by ref, in priority order; empty from L2


class Ladder:
    def __init__(self) -> None:
        self._sides: dict[Side, SortedDict[Decimal, Rung]] = {
            "BUY": SortedDict(),
            "SELL": SortedDict(),
        }

    def rungs(self, side: Side) -> Iterator[Rung]:
        """Best first."""
        rungs = self._sides[side]
        return map(rungs.__getitem__, reversed(rungs) if side == "BUY" else rungs)

    def apply(self, update: Update) -> None:
        """Updates must come as a `Follower` gives them."""
        if isinstance(update, L3Event):
            self._set_order(update.side, update.price, update.order_ref, update.remaining)
        elif isinstance(update, L2Delta):
            for each in update.changes:
                self._set_level(each.side, each.price, each.quantity, each.order_count)
        elif isinstance(update, L2Snapshot):
            for side, rungs in self._sides.items():
                rungs.clear()
                for level in update.bids if side == "BUY" else update.asks:
                    self._set_level(side, level.price, level.quantity, level.order_count)
        elif isinstance(update, L3Snapshot):
            for side, rungs in self._sides.items():
                rungs.clear()
                for order in update.bids if side == "BUY" else update.asks:
                    self._set_order(side, order.price, order.order_ref, order.quantity)

    def _set_level(self, side: Side, price: Decimal, quantity: Decimal, order_count: int) -> None:
        if quantity:
            self._sides[side][price] = Rung(price, quantity, order_count)
        else:
            del self._sides[side][price]

    def _set_order(self, side: Side, price: Decimal, ref: int, remaining: Decimal) -> None:
        rungs = self._sides[side]
        rung = rungs.get(price)
        if rung is None:
            rung = rungs[price] = Rung(price)
        change = EXACT.subtract(remaining, rung.orders.get(ref, _ZERO))
        rung.quantity = EXACT.add(rung.quantity, change)
        if remaining:
            rung.orders[ref] = remaining
        else:
            del rung.orders[ref]
        rung.order_count = len(rung.orders)
        if not rung.orders:
            del rungs[price]
