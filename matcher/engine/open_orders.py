"""Each account's open orders.

A list for each account would do, but the garbage collector would visit every order in it.
"""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from matcher.engine.accounts import Account
from matcher.engine.order_table import OrderTable
from matcher.engine.orders import Order, oldest_first


class OpenOrders:
    """Doubly linked lists of positions in the table. Position 0 ends each."""

    def __init__(self, table: OrderTable) -> None:
        self._table: Final = table
        self._links = vec[i32]([0, 0])  # for each position, the next and then the previous

    def add(self, order: Order) -> None:
        """It must be in the table."""
        account, at = order.account, 2 * i64(order.position)
        while len(self._links) <= at + 1:
            self._links = append(self._links, 0)
        links = self._links
        links[at], links[at + 1] = account.first_open, 0
        links[2 * i64(account.first_open) + 1] = order.position
        account.first_open = order.position
        account.open_count += 1
        if account.index is not None:
            account.index.add(order)

    def remove(self, order: Order) -> None:
        account, at, links = order.account, 2 * i64(order.position), self._links
        following, previous = links[at], links[at + 1]
        if previous:
            links[2 * i64(previous)] = following
        else:
            account.first_open = following
        links[2 * i64(following) + 1] = previous
        account.open_count -= 1

    def of(self, account: Account, symbol: str = "") -> list[Order]:
        """Oldest first."""
        found: list[Order] = []
        position = account.first_open
        while position:
            order = self._table.at(position)
            if not symbol or symbol == order.market.symbol:
                found.append(order)
            position = self._links[2 * i64(position)]
        return oldest_first(found)
