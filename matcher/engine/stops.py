"""Stop orders that wait for a trade at or through their stop price, and may then trail."""

from collections import OrderedDict

from sortedcontainers import SortedDict

from matcher.engine.orders import Order, in_time_priority
from matcher.engine.trailing import TrailingStops


class Stops:
    def __init__(self) -> None:
        self.count = 0  # waiting, trailing or triggered
        self.triggered: OrderedDict[Order, None] = OrderedDict()  # in the order that they will run
        # By the move that they wait for, and keyed so that the first to be reached sorts first.
        self._rising: SortedDict[tuple[int, int], Order] = SortedDict()
        self._falling: SortedDict[tuple[int, int], Order] = SortedDict()
        self._trailing_buys = TrailingStops(is_buy=True)
        self._trailing_sells = TrailingStops(is_buy=False)

    def add(self, order: Order) -> None:
        self._waiting(order)[_key(order)] = order
        self.count += 1

    def add_trailing(self, order: Order, low: int, high: int) -> None:
        """Its best price so far is between these two ticks."""
        self._trailing(order).add(order, low, high)
        self.count += 1

    def add_triggered(self, order: Order) -> None:
        self.triggered[order] = None
        self.count += 1

    def discard(self, order: Order) -> None:
        if order in self.triggered:
            del self.triggered[order]
        elif self.best_price(order):
            self._trailing(order).remove(order)
        elif self._waiting(order).pop(_key(order), None) is None:
            return
        self.count -= 1

    def best_price(self, order: Order) -> int:
        """Since the order began to trail. 0 if it is not trailing."""
        return self._trailing(order).best_price(order)

    def trigger(self, low: int, high: int) -> None:
        """Queues the stops that a trade between these two ticks sets off, in time priority."""
        if not high:
            return
        due: list[Order] = []
        for side in (self._rising, self._falling):
            while side and is_reached(side.peekitem(0)[1], low, high):
                order = side.popitem(0)[1]
                if order.terms.trailing_delta:
                    self._trailing(order).add(order, low, high)
                else:
                    due.append(order)
        self._trailing_buys.follow(low, high, due)
        self._trailing_sells.follow(low, high, due)
        for order in in_time_priority(due):
            self.triggered[order] = None

    def take_triggered(self) -> Order:
        self.count -= 1
        return self.triggered.popitem(last=False)[0]

    def orders(self) -> list[Order]:
        trailing = self._trailing_buys.orders() + self._trailing_sells.orders()
        return [*self._rising.values(), *self._falling.values(), *trailing, *self.triggered]

    def _waiting(self, order: Order) -> "SortedDict[tuple[int, int], Order]":
        return self._rising if _awaits_rise(order) else self._falling

    def _trailing(self, order: Order) -> TrailingStops:
        return self._trailing_buys if order.is_buy else self._trailing_sells


def is_reached(order: Order, low: int, high: int) -> bool:
    """Whether a price between these two ticks is at or through its stop price. Zeros are none."""
    stop_price = order.terms.stop_price
    return high > 0 and (low >= stop_price if _awaits_rise(order) else high <= stop_price)


def _awaits_rise(order: Order) -> bool:
    """A trailing stop with no stop price waits for any price at all, which is a rise from 0."""
    return order.is_buy != order.terms.takes_profit or not order.terms.stop_price


def _key(order: Order) -> tuple[int, int]:
    stop_price = order.terms.stop_price
    return stop_price if _awaits_rise(order) else -stop_price, order.ref
