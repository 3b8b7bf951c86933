"""One side of a book: a queue of orders at each price."""

from collections.abc import Iterator

from mypy_extensions import mypyc_attr

from matcher.engine.orders import Order
from protocol.sorted_ints import SortedInts


@mypyc_attr(acyclic=True, free_list_len=1)
class Level:
    """A doubly linked queue, so that an order leaves in constant time however deep it is.

    Hidden orders stand behind all the displayed ones.
    """

    def __init__(self, price: int) -> None:
        self.price = price
        self.quantity = 0  # displayed or not
        self.shown = 0
        self.shown_count = 0
        self.first: Order | None = None
        self.last: Order | None = None
        self.last_shown: Order | None = None

    def append(self, order: Order) -> None:
        ahead = self.last
        if not order.terms.hidden:
            ahead = self.last_shown
            self.last_shown = order
            self.shown += order.shown
            self.shown_count += 1
        behind = self.first if ahead is None else ahead.behind
        self._join(ahead, order)
        self._join(order, behind)
        order.level = self
        self.quantity += order.remaining

    def remove(self, order: Order) -> None:
        if not order.terms.hidden:
            self.shown -= order.shown
            self.shown_count -= 1
            if order is self.last_shown:
                self.last_shown = order.ahead
        self._join(order.ahead, order.behind)
        order.level = order.ahead = order.behind = None
        self.quantity -= order.remaining

    def move(self, order: Order, ahead: Order | None) -> None:
        """Takes an order that has just been appended forward, to stand behind `ahead`."""
        if order.ahead is ahead:
            return
        if order is self.last_shown:
            self.last_shown = order.ahead
        self._join(order.ahead, order.behind)
        behind = self.first if ahead is None else ahead.behind
        self._join(ahead, order)
        self._join(order, behind)

    def orders(self) -> list[Order]:
        orders = []
        order = self.first
        while order is not None:
            orders.append(order)
            order = order.behind
        return orders

    def _join(self, ahead: Order | None, behind: Order | None) -> None:
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead


class BookSide:
    def __init__(self, is_buy: bool) -> None:
        self.best: Level | None = None
        self._sign = -1 if is_buy else 1
        self._levels: dict[int, Level] = {}
        self._ranks = SortedInts()  # signed prices: the lowest is the best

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
            assert level.quantity == level.shown == level.shown_count == 0
            del self._levels[level.price]
            self._ranks.remove(self._sign * level.price)
            if level is self.best:
                levels = self._levels
                self.best = levels[self._sign * self._ranks.lowest()] if levels else None

    def level_at(self, price: int) -> Level | None:
        return self._levels.get(price)

    def front(self) -> Order:
        """The next order to trade. The side must not be empty."""
        first = None if self.best is None else self.best.first
        assert first is not None
        return first

    def levels(self, limit: int = 0) -> Iterator[Level]:
        """Best first, as far as the price `limit` (0: all)."""
        for rank in self._ranks.rising():
            if limit and rank > self._sign * limit:
                return
            yield self._levels[self._sign * rank]

    def levels_after(self, price: int) -> Iterator[Level]:
        """Those that are worse than `price` (0: all), best first."""
        for rank in self._ranks.rising(self._sign * price if price else None):
            yield self._levels[self._sign * rank]

    def displayed(self, depth: int) -> list[Level]:
        """The best levels that show anything."""
        best = self.best
        if depth == 1 and best is not None and best.shown:
            return [best]
        found: list[Level] = []
        for rank in self._ranks.rising():
            level = self._levels[self._sign * rank]
            if level.shown:
                found.append(level)
                if len(found) == depth:
                    break
        return found

    def displayed_price(self) -> int:
        levels = self.displayed(1)
        return levels[0].price if levels else 0


def quantity_ahead(order: Order) -> int:
    """The displayed quantity that is before the order at its price."""
    total = 0
    other = order.ahead
    while other is not None:
        total += other.shown
        other = other.ahead
    return total
