"""A book rebuilt from L2 or from L3."""

from collections.abc import Iterator
from decimal import Context, Decimal
from typing import Final

from sortedcontainers import SortedDict

from marketdata.messages import L2Delta, L2Snapshot, L3Event, L3Snapshot, Update
from protocol.model.messages import Side

# The program's own context may have been told to round.
EXACT: Final = Context(prec=100)
_ZERO: Final = Decimal(0)


class LocalLevel:
    def __init__(self, price: Decimal, quantity: Decimal = _ZERO, order_count: int = 0) -> None:
        self.price = price
        self.quantity = quantity
        self.order_count = order_count
        self.orders: dict[int, Decimal] = {}  # by ref, in priority order; empty from L2


class LocalBook:
    def __init__(self) -> None:
        self._sides: dict[Side, SortedDict[Decimal, LocalLevel]] = {
            "BUY": SortedDict(),
            "SELL": SortedDict(),
        }

    def levels(self, side: Side) -> Iterator[LocalLevel]:
        """Best first."""
        levels = self._sides[side]
        return map(levels.__getitem__, reversed(levels) if side == "BUY" else levels)

    def level(self, side: Side, price: Decimal) -> LocalLevel | None:
        return self._sides[side].get(price)

    def ahead(self, side: Side, price: Decimal, ref: int) -> Decimal:
        level, total = self._sides[side].get(price), _ZERO
        for other, quantity in level.orders.items() if level else ():
            if other == ref:
                break
            total = EXACT.add(total, quantity)
        return total

    def apply(self, update: Update) -> None:
        """Updates must come as a `Resequencer` gives them."""
        if isinstance(update, L3Event):
            self._set_order(update.side, update.price, update.order_ref, update.remaining)
        elif isinstance(update, L2Delta):
            for each in update.changes:
                self._set_level(each.side, each.price, each.quantity, each.order_count)
        elif isinstance(update, L2Snapshot):
            for side, levels in self._sides.items():
                levels.clear()
                for level in update.bids if side == "BUY" else update.asks:
                    self._set_level(side, level.price, level.quantity, level.order_count)
        elif isinstance(update, L3Snapshot):
            for side, levels in self._sides.items():
                levels.clear()
                for order in update.bids if side == "BUY" else update.asks:
                    self._set_order(side, order.price, order.order_ref, order.quantity)

    def _set_level(self, side: Side, price: Decimal, quantity: Decimal, order_count: int) -> None:
        if quantity:
            self._sides[side][price] = LocalLevel(price, quantity, order_count)
        else:
            del self._sides[side][price]

    def _set_order(self, side: Side, price: Decimal, ref: int, remaining: Decimal) -> None:
        levels = self._sides[side]
        level = levels.get(price)
        if level is None:
            level = levels[price] = LocalLevel(price)
        change = EXACT.subtract(remaining, level.orders.get(ref, _ZERO))
        level.quantity = EXACT.add(level.quantity, change)
        if remaining:
            level.orders[ref] = remaining
        else:
            del level.orders[ref]
        level.order_count = len(level.orders)
        if not level.orders:
            del levels[price]
