"""Finds one user's orders by their ref or their client order id.

Few users need that, so an index is built when it is first asked. It is not stored: whenever it is
built, it gives the same answers.
"""

from typing import TYPE_CHECKING

from mypy_extensions import mypyc_attr

if TYPE_CHECKING:
    from matcher.engine.orders import Order

_Name = tuple[str, str]  # symbol and client order id


@mypyc_attr(acyclic=True)
class OrderIndex:
    """It holds ids, since an order refers to its account."""

    def __init__(self) -> None:
        self.ids: dict[int, str] = {}  # by ref
        self._open: dict[_Name, set[int]] = {}
        self._last_finished: dict[_Name, int] = {}
        self._open_legs: dict[_Name, set[int]] = {}  # by their pair's id

    def open_ref(self, symbol: str, client_order_id: str) -> int:
        """The newest, or 0."""
        refs = self._open.get((symbol, client_order_id))
        return max(refs) if refs else 0

    def ref(self, symbol: str, client_order_id: str) -> int:
        """An open order comes before the one that finished last."""
        finished = self._last_finished.get((symbol, client_order_id), 0)
        return self.open_ref(symbol, client_order_id) or finished

    def has_pair(self, symbol: str, pair_id: str) -> bool:
        """That is open."""
        return (symbol, pair_id) in self._open_legs

    def add(self, order: "Order") -> None:
        self.ids[order.ref] = order.id
        if order.client_order_id:
            self._open.setdefault(_name(order), set()).add(order.ref)
        if order.terms.written.pair_id:
            self._open_legs.setdefault(_pair_name(order), set()).add(order.ref)

    def remove(self, order: "Order") -> None:
        """From the open ones."""
        _discard(self._open, _name(order), order.ref)
        if self._open_legs:
            _discard(self._open_legs, _pair_name(order), order.ref)

    def rename(self, order: "Order", client_order_id: str) -> None:
        self.remove(order)
        order.own_details().client_order_id = client_order_id
        self.add(order)

    def finish(self, order: "Order") -> None:
        self.ids[order.ref] = order.id
        self.remove(order)
        if order.client_order_id:
            self._last_finished[_name(order)] = order.ref

    def forget(self, order: "Order") -> None:
        del self.ids[order.ref]
        if self._last_finished.get(_name(order)) == order.ref:
            del self._last_finished[_name(order)]


def _name(order: "Order") -> _Name:
    return order.market.symbol, order.client_order_id


def _pair_name(order: "Order") -> _Name:
    return order.market.symbol, order.terms.written.pair_id


def _discard(table: dict[_Name, set[int]], name: _Name, ref: int) -> None:
    refs = table.get(name)
    if refs is not None:
        refs.discard(ref)
        if not refs:
            del table[name]
