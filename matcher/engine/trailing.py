"""Trailing stops, which follow the best price since they began and fire when it falls back.

A sell's best price is the highest, and a buy's the lowest. Stops with the same best price keep the
same one ever after, so they are moved as one group, and a trade does not visit each of them.
"""

from sortedcontainers import SortedDict

from matcher.engine.orders import Order, oldest_first
from protocol.limits import BASIS_POINTS


class _Group:
    def __init__(self, peak: int) -> None:
        self.peak = peak  # the best price, negated for buys
        self.orders: SortedDict[tuple[int, int], Order] = SortedDict()  # the tightest first

    def trigger(self) -> tuple[int, int]:
        """Where its tightest stop fires, in basis points of a tick, and a tie-break."""
        delta = self.orders.peekitem(0)[0][0]
        return self.peak * BASIS_POINTS - abs(self.peak) * delta, self.peak


class TrailingStops:
    """Those of one side. A price between two ticks is rounded so that no stop fires early."""

    def __init__(self, is_buy: bool) -> None:
        self._is_buy = is_buy
        self._by_peak: SortedDict[int, _Group] = SortedDict()
        self._by_trigger: SortedDict[tuple[int, int], _Group] = SortedDict()
        self._group_of: dict[Order, _Group] = {}

    def add(self, order: Order, low: int, high: int) -> None:
        """Its best price so far is between these two ticks."""
        peak = self._peak(low, high)
        group = self._by_peak.get(peak)
        if group is None:
            group = _Group(peak)
        else:
            self._unlist(group)
        self._join(group, order)
        self._list(group)

    def remove(self, order: Order) -> None:
        group = self._group_of.pop(order)
        self._unlist(group)
        del group.orders[_key(order)]
        if group.orders:
            self._list(group)

    def best_price(self, order: Order) -> int:
        """0 if the order is not here."""
        group = self._group_of.get(order)
        return 0 if group is None else abs(group.peak)

    def follow(self, low: int, high: int, due: list[Order]) -> None:
        """Moves to `due` the stops that a trade between these two ticks sets off."""
        if not self._group_of:
            return
        self._raise_to(self._peak(low, high))
        price = (-low if self._is_buy else high) * BASIS_POINTS
        while self._by_trigger and self._by_trigger.peekitem(-1)[0][0] >= price:
            due.append(self._by_trigger.peekitem(-1)[1].orders.peekitem(0)[1])
            self.remove(due[-1])

    def orders(self) -> list[Order]:
        return oldest_first(list(self._group_of))

    def _peak(self, low: int, high: int) -> int:
        return -high if self._is_buy else max(low, 1)

    def _raise_to(self, peak: int) -> None:
        if self._by_peak.peekitem(0)[0] >= peak:
            return
        merged = _Group(peak)
        while self._by_peak and self._by_peak.peekitem(0)[0] <= peak:
            group = self._by_peak.peekitem(0)[1]
            self._unlist(group)
            # Only the smaller group moves, so an order moves at most log2(n) times.
            if len(group.orders) > len(merged.orders):
                group, merged = merged, group
            for order in group.orders.values():
                self._join(merged, order)
        merged.peak = peak
        self._list(merged)

    def _join(self, group: _Group, order: Order) -> None:
        group.orders[_key(order)] = order
        self._group_of[order] = group

    def _list(self, group: _Group) -> None:
        self._by_peak[group.peak] = group
        self._by_trigger[group.trigger()] = group

    def _unlist(self, group: _Group) -> None:
        del self._by_peak[group.peak]
        del self._by_trigger[group.trigger()]


def _key(order: Order) -> tuple[int, int]:
    return order.terms.trailing_delta, order.ref
