"""Stop orders that wait for a trade at or through their stop price."""

from collections import deque

from sortedcontainers import SortedDict

from matcher.engine.orders import Order, oldest_first


class Stops:
    def __init__(self) -> None:
        self.count = 0  # waiting or triggered
        self.triggered: deque[Order] = deque()  # empty between commands
        # Keyed so that on each side the first to be triggered sorts first.
        self._buys: SortedDict[tuple[int, int], Order] = SortedDict()
        self._sells: SortedDict[tuple[int, int], Order] = SortedDict()

    def add(self, order: Order) -> None:
        (self._buys if order.is_buy else self._sells)[_key(order)] = order
        self.count += 1

    def discard(self, order: Order) -> None:
        if (self._buys if order.is_buy else self._sells).pop(_key(order), None) is not None:
            self.count -= 1

    def trigger(self, trade_price: int) -> None:
        """Queues the stops that a trade at this price sets off, oldest first."""
        due: list[Order] = []
        for side in (self._buys, self._sells):
            while side and is_due(side.peekitem(0)[1], trade_price):
                due.append(side.popitem(0)[1])
        self.triggered.extend(oldest_first(due))

    def next_triggered(self) -> Order | None:
        if not (self.count and self.triggered):
            return None
        self.count -= 1
        return self.triggered.popleft()

    def orders(self) -> list[Order]:
        return [*self._buys.values(), *self._sells.values()]


def is_due(order: Order, trade_price: int) -> bool:
    stop_price = order.terms.stop_price
    return trade_price >= stop_price if order.is_buy else 0 < trade_price <= stop_price


def _key(order: Order) -> tuple[int, int]:
    return order.terms.stop_price if order.is_buy else -order.terms.stop_price, order.ref
