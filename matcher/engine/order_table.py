"""Orders by their id.

A dict of a million ids waits for main memory several times to learn that one is new. This table
waits once, and takes about half the room.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from matcher.engine.orders import Order

_FIRST_SLOTS: Final = 64
_HASH_MASK: Final = 0x7FFF_FFFF
_POSITION_BITS: Final = 32
_POSITION_MASK: Final = 0xFFFF_FFFF


class OrderTable:
    """Open addressing with linear probing. Python salts its hash, so no client can aim at it."""

    def __init__(self) -> None:
        # Each is 0, or an id's hash above its order's position. Position 0 is never used.
        self._slots = vec[i64]([0] * _FIRST_SLOTS)
        self._orders: Final[list[Order | None]] = [None]
        self._vacant: Final[list[int]] = []  # positions

    def __len__(self) -> int:
        return len(self._orders) - len(self._vacant) - 1

    def __contains__(self, order_id: str) -> bool:
        return self.get(order_id) is not None

    def get(self, order_id: str) -> Order | None:
        slots, wanted = self._slots, _hash(order_id)
        last: i64 = len(slots) - 1
        at = wanted & last
        while slot := slots[at]:
            if slot >> _POSITION_BITS == wanted:
                order = self._orders[slot & _POSITION_MASK]
                if order is not None and order.id == order_id:
                    return order
            at = (at + 1) & last
        return None

    def values(self) -> list[Order]:
        """In no useful order."""
        return [order for order in self._orders if order is not None]

    def add(self, order: Order) -> None:
        """Its id must be new."""
        position: i64 = len(self._orders)
        if self._vacant:
            position = self._vacant.pop()
            self._orders[position] = order
        else:
            self._orders.append(order)
            if 3 * position > 2 * len(self._slots):
                self._grow()
        _insert(self._slots, _hash(order.id) << _POSITION_BITS | position)

    def remove(self, order: Order) -> None:
        """It must be in the table."""
        slots, wanted = self._slots, _hash(order.id)
        last: i64 = len(slots) - 1
        gap = wanted & last
        while not self._holds(slots[gap], wanted, order):
            gap = (gap + 1) & last
        position = slots[gap] & _POSITION_MASK
        self._orders[position] = None
        self._vacant.append(position)
        # A search ends at an empty slot, so any that probed past the gap must move back into it.
        at = (gap + 1) & last
        while slot := slots[at]:
            if (at - (slot >> _POSITION_BITS)) & last >= (at - gap) & last:
                slots[gap], gap = slot, at
            at = (at + 1) & last
        slots[gap] = 0

    def _holds(self, slot: i64, wanted: i64, order: Order) -> bool:
        assert slot, "the order is not in the table"
        return slot >> _POSITION_BITS == wanted and self._orders[slot & _POSITION_MASK] is order

    def _grow(self) -> None:
        larger = vec[i64]([0] * (2 * len(self._slots)))
        for slot in self._slots:
            if slot:
                _insert(larger, slot)
        self._slots = larger


def _hash(order_id: str) -> i64:
    return i64(hash(order_id)) & _HASH_MASK


def _insert(slots: vec[i64], slot: i64) -> None:
    last: i64 = len(slots) - 1
    at = slot >> _POSITION_BITS & last
    while slots[at]:
        at = (at + 1) & last
    slots[at] = slot
