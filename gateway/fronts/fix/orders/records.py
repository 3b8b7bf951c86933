"""What a session remembers of each request. Text is as it is on the wire.

Rows are stored by position: add a field only at the end, and read a row that lacks it.
"""

from typing import Any, Final

from mypy_extensions import mypyc_attr

from gateway.fronts.fix.orders import amounts
from protocol.model.decimals import NOTHING, Scaled, parse, text_of

# The values of OrdStatus(39). A request that is no order is only ever one of the first three.
PENDING: Final = "A"
ACCEPTED: Final = "0"
REJECTED: Final = "8"
PART_FILLED: Final = "1"
FILLED: Final = "2"
CANCELED: Final = "4"
EXPIRED: Final = "C"
# The first field of a row.
ORDER: Final = 0
CANCEL: Final = 1
AMEND: Final = 2
REPLACE: Final = 3
MASS_CANCEL: Final = 4
Row = list[Any]


@mypyc_attr(acyclic=True)
class Record:
    def __init__(self, kind: int, cl_ord_id: str, route: str, received_ms: int) -> None:
        self.kind = kind
        self.number = 0  # in order of arrival
        self.id = ""  # the msgId of its command, and the orderId of any order that it places
        self.cl_ord_id = cl_ord_id
        self.route = route
        self.received_ms = received_ms
        self.status = PENDING
        self.saved_in = 0  # the step of the store that has its newest row

    def is_live(self) -> bool:
        """Whether it may not be forgotten."""
        return self.status == PENDING

    def row(self) -> Row:
        """One flat list, which is several times as quick to make as one joined from parts."""
        raise NotImplementedError


@mypyc_attr(acyclic=True)
class Order(Record):
    def __init__(self, cl_ord_id: str, route: str, received_ms: int) -> None:
        super().__init__(ORDER, cl_ord_id, route, received_ms)
        self.order_id = ""  # at the matcher, which a replace changes
        self.latest_cl_ord_id = cl_ord_id
        self.user = ""
        self.symbol = ""
        self.side = ""
        self.quantity = ""  # empty while an order by amount has not run
        self.price = ""
        self.stop_price = ""
        self.terms = ""
        self.ref = 0
        self.filled: Scaled = NOTHING
        self.value: Scaled = NOTHING
        self.average_price = "0"
        self.filled_before: Scaled = NOTHING  # by the orders that the present one replaced
        self.is_being_replaced = False
        self.awaits_status = False  # the matcher ends each piece of news with one

    def is_live(self) -> bool:
        return self.status in (ACCEPTED, PART_FILLED, PENDING)

    def unfilled(self) -> Scaled:
        return amounts.minus(parse(self.quantity), self.filled)

    def row(self) -> Row:
        # A sum may outgrow the 64 bits of a stored integer.
        sums = ""
        if self.filled[0]:
            sums = f"{text_of(self.filled)} {text_of(self.value)} {text_of(self.filled_before)}"
        return [
            ORDER, self.number, self.id, self.status, self.cl_ord_id, self.route, self.received_ms,
            self.order_id, self.latest_cl_ord_id, self.user, self.symbol, self.side, self.quantity,
            self.price, self.stop_price, self.terms, self.ref, self.average_price, sums,
        ]  # fmt: skip

    def restore(self, row: Row) -> None:
        self.order_id, self.latest_cl_ord_id, self.user, self.symbol, self.side = row[:5]
        self.quantity, self.price, self.stop_price, self.terms, self.ref = row[5:10]
        self.average_price = row[10]
        if row[11]:
            self.filled, self.value, self.filled_before = [_sum(each) for each in row[11].split()]


@mypyc_attr(acyclic=True)
class MassCancel(Record):
    def __init__(self, cl_ord_id: str, route: str, received_ms: int) -> None:
        super().__init__(MASS_CANCEL, cl_ord_id, route, received_ms)
        self.scope = ""  # MassCancelRequestType(530)
        self.symbol = ""
        self.side = ""
        self.canceled = 0
        self.waiting = 0  # cancels

    def row(self) -> Row:
        return [
            self.kind, self.number, self.id, self.status, self.cl_ord_id, self.route,
            self.received_ms, self.scope, self.symbol, self.side, self.canceled,
        ]  # fmt: skip

    def restore(self, row: Row) -> None:
        self.scope, self.symbol, self.side, self.canceled = row[:4]


@mypyc_attr(acyclic=True)
class Change(Record):
    """A cancel, an amend or a replace. One of a mass cancel has no ClOrdID."""

    def __init__(
        self, kind: int, cl_ord_id: str, route: str, received_ms: int, order: Order
    ) -> None:
        super().__init__(kind, cl_ord_id, route, received_ms)
        self.order = order
        self.mass_cancel: MassCancel | None = None
        self.orig_cl_ord_id = ""
        self.quantity = ""  # of the matcher's order, so without what earlier ones filled
        self.price = ""
        self.stop_price = ""
        self.terms = ""

    def is_live(self) -> bool:
        names_order = self.status == ACCEPTED and self.order.latest_cl_ord_id == self.cl_ord_id
        return self.status == PENDING or (names_order and self.order.is_live())

    def row(self) -> Row:
        mass_cancel = 0 if self.mass_cancel is None else self.mass_cancel.number
        return [
            self.kind, self.number, self.id, self.status, self.cl_ord_id, self.route,
            self.received_ms, self.order.number, mass_cancel, self.orig_cl_ord_id, self.quantity,
            self.price, self.stop_price, self.terms,
        ]  # fmt: skip

    def restore(self, row: Row) -> None:
        self.orig_cl_ord_id, self.quantity, self.price, self.stop_price, self.terms = row[2:7]


def from_row(row: Row, earlier: dict[int, Record]) -> Record | None:
    """None for a change to an order that has been forgotten."""
    kind, number, record_id, status, cl_ord_id, route, received_ms = row[:7]
    rest = row[7:]
    record: Order | MassCancel | Change
    if kind == ORDER:
        record = Order(cl_ord_id, route, received_ms)
    elif kind == MASS_CANCEL:
        record = MassCancel(cl_ord_id, route, received_ms)
    else:
        order, mass_cancel = earlier.get(rest[0]), earlier.get(rest[1])
        if not isinstance(order, Order):
            return None
        change = Change(kind, cl_ord_id, route, received_ms, order)
        change.mass_cancel = mass_cancel if isinstance(mass_cancel, MassCancel) else None
        record = change
    record.restore(rest)
    record.number, record.id, record.status = number, record_id, status
    return record


def _sum(text: str) -> Scaled:
    """It may be longer than any number that `parse` takes."""
    whole, _, fraction = text.partition(".")
    return int(whole + fraction), len(fraction)
