"""The orders that have ended and are still remembered, in the order in which they ended."""

from collections import deque
from collections.abc import Iterator
from typing import Final

from matcher.engine.accounts import Account
from matcher.engine.open_orders import OpenOrders
from matcher.engine.order_index import OrderIndex
from matcher.engine.order_table import OrderTable
from matcher.engine.orders import Order
from matcher.engine.packed_orders import PackedOrders, Referents

_PACK_ORDERS: Final = 64
_REFERRING_ORDERS: Final = 4_096


class FinishedOrders:
    """All but the newest are packed, so each lookup of one gives a new copy."""

    def __init__(self, table: OrderTable, open_orders: OpenOrders) -> None:
        self._table: Final = table
        self._open: Final = open_orders
        self._limit = 0
        self._count = 0
        self._packs: Final[deque[PackedOrders]] = deque()
        self._referents = Referents()
        self._newest: Final[list[Order]] = []
        self._unpacked_from = 0  # the first of `_newest` that is neither packed nor forgotten
        self._oldest: PackedOrders | None = None  # it has left `_packs`, and is being forgotten
        self._forgotten = 0  # of that pack

    def __len__(self) -> int:
        return self._count

    def set_limit(self, limit: int) -> None:
        self._limit = limit
        while self._count > limit:
            self._forget_oldest()

    def add(self, order: Order) -> None:
        self._newest.append(order)
        self._count += 1
        account = order.account
        account.finished_count += 1
        if account.index is not None:
            account.index.finish(order)
        if self._count > self._limit:
            self._forget_oldest()

    def pack_some(self) -> None:
        """Only between the changes of a command. The work is bounded, whatever has piled up."""
        start, stop = self._unpacked_from, self._unpacked_from + _PACK_ORDERS
        if stop <= len(self._newest):
            if len(self._referents.accounts) == _REFERRING_ORDERS:
                self._referents = Referents()
            self._packs.append(self._table.pack(self._newest[start:stop], self._referents))
            self._pass_newest(_PACK_ORDERS)

    def oldest_first(self) -> Iterator[Order]:
        if self._oldest is not None:
            yield from self._oldest.copies(self._forgotten, _PACK_ORDERS)
        for pack in self._packs:
            yield from pack.copies(0, _PACK_ORDERS)
        yield from self._newest[self._unpacked_from :]

    def index_of(self, account: Account) -> OrderIndex:
        """It is built when it is first asked for."""
        if account.index is None:
            index = account.index = OrderIndex()
            for order in reversed(self._newest_first(account)):
                index.finish(order)
            for order in self._open.of(account):
                index.add(order)
        return account.index

    def _newest_first(self, account: Account) -> list[Order]:
        found = [each for each in self._newest[self._unpacked_from :] if each.account is account]
        found.reverse()
        packs = list(self._packs) if self._oldest is None else [self._oldest, *self._packs]
        while len(found) < account.finished_count:
            pack = packs.pop()
            first = self._forgotten if pack is self._oldest else 0
            own = [at for at in range(first, _PACK_ORDERS) if pack.account(at) is account]
            found += [pack.copy(at) for at in reversed(own)]
        return found

    def _forget_oldest(self) -> None:
        self._count -= 1
        if self._oldest is None and self._packs:
            self._oldest, self._forgotten = self._packs.popleft(), 0
        pack, at = self._oldest, self._forgotten
        if pack is None:
            order = self._newest[self._unpacked_from]
            self._pass_newest(1)
            self._table.remove(order)
            account = order.account
            if account.index is not None:
                account.index.forget(order)
        else:
            self._forgotten += 1
            if self._forgotten == _PACK_ORDERS:
                self._oldest = None
            self._table.remove_slot(pack.slots[at])
            account = pack.account(at)
            if account.index is not None:
                account.index.forget(pack.copy(at))
        account.finished_count -= 1

    def _pass_newest(self, count: int) -> None:
        self._unpacked_from += count
        # Cutting the front of a list moves the rest, so it waits until that is the smaller part.
        if 2 * self._unpacked_from >= len(self._newest):
            del self._newest[: self._unpacked_from]
            self._unpacked_from = 0
