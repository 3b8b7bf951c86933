"""Orders by their id.

A dict of a million ids waits for main memory several times to learn that one is new. This table
waits once, and takes about half the room.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i32, i64

from matcher.engine.orders import Order
from matcher.engine.packed_orders import PackedOrders, Referents

_FIRST_SLOTS: Final = 64
_HASH_MASK: Final = 0x7FFF_FFFF
_POSITION_BITS: Final = 32
_POSITION_MASK: Final = 0xFFFF_FFFF


class OrderTable:
    """Open addressing with linear probing. Python salts its hash, so no client can aim at it."""

    def __init__(self) -> None:
        # Each is 0, or an id's hash above its order's position. Position 0 is never used.
        self._slots = vec[i64]([0] * _FIRST_SLOTS)
        self._entries: Final[list[Order | PackedOrders | None]] = [None]
        self._vacant: Final[list[int]] = []  # positions
        # A new order's id is looked up just before it is added.
        self._last_id = ""
        self._last_hash = _hash("")
        self._prefetched: i64 = 0  # kept, or the compiler would leave out the reads

    def __len__(self) -> int:
        return len(self._entries) - len(self._vacant) - 1

    def __contains__(self, order_id: str) -> bool:
        return self.get(order_id) is not None

    def get(self, order_id: str) -> Order | None:
        slots, wanted = self._slots, _hash(order_id)
        last: i64 = len(slots) - 1
        at = wanted & last
        while slot := slots[at]:
            if slot >> _POSITION_BITS == wanted:
                order = self._order_in(slot)
                if order.id == order_id:
                    return order
            at = (at + 1) & last
        self._last_id, self._last_hash = order_id, wanted
        return None

    def at(self, position: i32) -> Order:
        """It must not be packed."""
        entry = self._entries[i64(position)]
        assert isinstance(entry, Order)
        return entry

    def prefetch(self, order_ids: list[str]) -> None:
        """Brings their slots into the cache together, where each lookup would wait for its own."""
        slots = self._slots
        last: i64 = len(slots) - 1
        homes = vec[i64]([_hash(order_id) & last for order_id in order_ids])
        seen: i64 = 0
        for home in homes:
            seen |= slots[home]
        self._prefetched = seen

    def open_orders(self) -> list[Order]:
        """In no useful order."""
        return [each for each in self._entries if isinstance(each, Order) and each.remaining]

    def add(self, order: Order) -> None:
        """Its id must be new."""
        position: i64 = len(self._entries)
        if self._vacant:
            position = self._vacant.pop()
            self._entries[position] = order
        else:
            self._entries.append(order)
            if 3 * position > 2 * len(self._slots):
                self._grow()
        order.position = i32(position)
        id_hash = self._last_hash if order.id is self._last_id else _hash(order.id)
        _insert(self._slots, id_hash << _POSITION_BITS | position)

    def pack(self, orders: list[Order], referents: Referents) -> PackedOrders:
        """They must be in the table. From now on it gives copies of them."""
        pack = PackedOrders(orders, referents)
        for index in range(len(orders)):
            slot = pack.slots[index] = _slot_of(orders[index])
            self._entries[slot & _POSITION_MASK] = pack
        return pack

    def remove(self, order: Order) -> None:
        """It must be in the table, and not packed."""
        self.remove_slot(_slot_of(order))

    def remove_slot(self, gone: i64) -> None:
        slots = self._slots
        last: i64 = len(slots) - 1
        gap = gone >> _POSITION_BITS & last
        while slots[gap] != gone:
            assert slots[gap], "the order is not in the table"
            gap = (gap + 1) & last
        self._entries[gone & _POSITION_MASK] = None
        self._vacant.append(gone & _POSITION_MASK)
        # A search ends at an empty slot, so any that probed past the gap must move back into it.
        at = (gap + 1) & last
        while slot := slots[at]:
            if (at - (slot >> _POSITION_BITS)) & last >= (at - gap) & last:
                slots[gap], gap = slot, at
            at = (at + 1) & last
        slots[gap] = 0

    def _order_in(self, slot: i64) -> Order:
        entry = self._entries[slot & _POSITION_MASK]
        if isinstance(entry, Order):
            return entry
        assert entry is not None
        index: i64 = 0
        while entry.slots[index] != slot:
            index += 1
        return entry.copy(index)

    def _grow(self) -> None:
        larger = vec[i64]([0] * (2 * len(self._slots)))
        for slot in self._slots:
            if slot:
                _insert(larger, slot)
        self._slots = larger


def _hash(order_id: str) -> i64:
    return i64(hash(order_id)) & _HASH_MASK


def _slot_of(order: Order) -> i64:
    return _hash(order.id) << _POSITION_BITS | i64(order.position)


def _insert(slots: vec[i64], slot: i64) -> None:
    last: i64 = len(slots) - 1
    at = slot >> _POSITION_BITS & last
    while slots[at]:
        at = (at + 1) & last
    slots[at] = slot
