"""One side of a book: a queue of orders at each price."""

from collections.abc import Iterator

from mypy_extensions import mypyc_attr
from sortedcontainers import SortedList

from matcher.engine.orders import Order


@mypyc_attr(acyclic=True)
class Level:
    """A doubly linked queue, so that an order leaves in constant time however deep it is."""

    def __init__(self, price: int) -> None:
        self.price = price
        self.quantity = 0
        self.count = 0
        self.first: Order | None = None
        self.last: Order | None = None

    def append(self, order: Order) -> None:
        order.level = self
        order.ahead = self.last
        if self.last is None:
            self.first = order
        else:
            self.last.behind = order
        self.last = order
        self.quantity += order.remaining
        self.count += 1

    def remove(self, order: Order) -> None:
        ahead, behind = order.ahead, order.behind
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead
        order.level = order.ahead = order.behind = None
        self.quantity -= order.remaining
        self.count -= 1

    def orders(self) -> list[Order]:
        orders = []
        order = self.first
        while order is not None:
            orders.append(order)
            order = order.behind
        return orders


class BookSide:
    def __init__(self, is_buy: bool) -> None:
        self.best: Level | None = None
        self._sign = -1 if is_buy else 1
        self._levels: dict[int, Level] = {}
        self._ranks: SortedList[int] = SortedList()  # signed prices: the lowest is the best

    def is_better(self, price: int, than: int) -> bool:
        return price < than if self._sign > 0 else price > than

    def add(self, order: Order) -> None:
        level = self._levels.get(order.price)
        if level is None:
            level = self._levels[order.price] = Level(order.price)
            self._ranks.add(self._sign * order.price)
            if self.best is None or self.is_better(order.price, self.best.price):
                self.best = level
        level.append(order)

    def remove(self, order: Order) -> None:
        level = order.level
        assert level is not None
        level.remove(order)
        if level.first is None:
            del self._levels[level.price]
            self._ranks.remove(self._sign * level.price)
            if level is self.best:
                self.best = self._levels[self._sign * self._ranks[0]] if self._levels else None

    def levels(self) -> Iterator[Level]:
        """Best first."""
        for rank in self._ranks:
            yield self._levels[self._sign * rank]

    def top(self, depth: int) -> list[Level]:
        return [self._levels[self._sign * rank] for rank in self._ranks[:depth]]


def quantity_ahead(order: Order) -> int:
    """What must trade or leave at the order's price before it is first."""
    total = 0
    other = order.ahead
    while other is not None:
        total += other.remaining
        other = other.ahead
    return total
