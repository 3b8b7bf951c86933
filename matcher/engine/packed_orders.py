"""A run of finished orders, in a third of the memory that they take as objects.

Few are ever asked for again, so a lookup can afford to unpack one.
"""

from typing import Final, TypeVar

from librt.strings import BytesWriter, read_u16_le, write_u16_le
from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr, u16

from matcher.engine.accounts import Account
from matcher.engine.market import Market
from matcher.engine.orders import PLAIN, Details, Order

_T = TypeVar("_T")
_NUMBERS_EACH: Final = 12
# A number is written 15 bits at a time, so it may have any size. The 16th says that more follow.
_BITS: Final = 15
_MORE: Final = 0x8000
_IS_BUY: Final = 1
_DORMANT: Final = 2


class Referents:
    """What the orders of many packs refer to. Lists for each pack would wake the collector."""

    def __init__(self) -> None:
        self.accounts: Final[list[Account]] = []  # one for each order
        self.markets: Final[list[Market]] = []
        self.details: Final[list[Details]] = []


@mypyc_attr(acyclic=True)
class PackedOrders:
    def __init__(self, orders: list[Order], referents: Referents) -> None:
        """None of them may change any more."""
        self.slots = vec[i64]([0] * len(orders))  # each one's in the order table
        self._referents: Final = referents
        self._first: Final = len(referents.accounts)
        self._ids: Final = "".join([order.id for order in orders])
        out, id_start = BytesWriter(), 0
        for order in orders:
            assert not order.remaining
            referents.accounts.append(order.account)
            _write(out, _IS_BUY * int(order.is_buy) + _DORMANT * int(order.dormant))
            _write(out, id_start)
            _write(out, len(order.id))
            id_start += len(order.id)
            _write(out, _listed(referents.markets, order.market))
            _write(out, _listed(referents.details, order.details))
            _write(out, order.price)
            _write(out, order.quantity)
            _write(out, order.ref)
            _write(out, order.owner)
            _write(out, order.filled)
            _write(out, order.filled_value)
            _write(out, order.updated_ms)
        self._numbers: Final = out.getvalue()

    def account(self, index: int) -> Account:
        return self._referents.accounts[self._first + index]

    def copies(self, start: int, stop: int) -> list[Order]:
        """Of the orders from the index `start` up to `stop`."""
        numbers = _Reader(self._numbers)
        numbers.skip(start * _NUMBERS_EACH)
        return [self._read(numbers, self.account(index)) for index in range(start, stop)]

    def copy(self, index: int) -> Order:
        return self.copies(index, index + 1)[0]

    def _read(self, numbers: "_Reader", account: Account) -> Order:
        flags, id_start = numbers.read(), numbers.read()
        order_id = self._ids[id_start : id_start + numbers.read()]
        market = self._referents.markets[numbers.read()]
        details = self._referents.details[numbers.read()]
        price, quantity = numbers.read(), numbers.read()
        order = Order(order_id, account, market, bool(flags & _IS_BUY), price, quantity, PLAIN, "")
        order.details, order.dormant, order.remaining = details, bool(flags & _DORMANT), 0
        order.ref, order.owner = numbers.read(), numbers.read()
        order.filled, order.filled_value = numbers.read(), numbers.read()
        order.updated_ms = numbers.read()
        return order


def _listed(items: list[_T], item: _T) -> int:
    """Its index there. Neighbours mostly have the same one, and then share it."""
    if not items or items[-1] is not item:
        items.append(item)
    return len(items) - 1


def _write(out: BytesWriter, number: int) -> None:
    rest = number + number if number >= 0 else -1 - number - number  # the lowest bit is its sign
    while rest >= _MORE:
        write_u16_le(out, u16(rest & _MORE - 1 | _MORE))
        rest >>= _BITS
    write_u16_le(out, u16(rest))


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at: i64 = 0

    def skip(self, count: i64) -> None:
        while count:
            if read_u16_le(self._data, self._at) < _MORE:
                count -= 1
            self._at += 2

    def read(self) -> int:
        number, shift, part = 0, 0, _MORE
        while part >= _MORE:
            part = int(read_u16_le(self._data, self._at))
            number |= (part & _MORE - 1) << shift
            shift += _BITS
            self._at += 2
        return -1 - (number >> 1) if number & 1 else number >> 1
