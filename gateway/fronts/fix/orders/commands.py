"""The command that a request stands for."""

from typing import Final

from gateway.fronts.fix.orders import records, terms
from gateway.fronts.fix.orders.records import Change, Order, Record
from gateway.fronts.fix.wire.values import from_wire
from protocol.model.commands import AnyCommand, PlaceRow, Replace, SelfTrade
from protocol.model.messages import Side
from protocol.model.order_commands import Amend, Cancel, Place

# By Side(54). Whether a sale is short is for the matcher to know.
SIDES: Final[dict[str, Side]] = {"1": "BUY", "2": "SELL", "5": "SELL", "6": "SELL"}


def order_of(record: Record) -> Order:
    if isinstance(record, Change):
        return record.order
    assert isinstance(record, Order), "a mass cancel is sent as its cancels"
    return record


def command_of(record: Record, client: int, self_trade: SelfTrade) -> AnyCommand:
    order = order_of(record)
    if not isinstance(record, Change):
        return _place(order, client, self_trade)
    if record.kind == records.CANCEL:
        return Cancel(client, record.id, order.order_id)
    if record.kind == records.AMEND:
        price, quantity = record.price, record.quantity
        return Amend(client, record.id, order.order_id, price, quantity, "", record.stop_price)
    new = _place(order, client, self_trade)
    new.order_id, new.client_order_id = record.id, from_wire(record.cl_ord_id)
    new.quantity, new.price = record.quantity, record.price
    new.instructions = terms.read(record.terms, record.price).instructions(
        record.stop_price, self_trade
    )
    return Replace(client, record.id, order.order_id, PlaceRow(*new.values()))


def _place(order: Order, client: int, self_trade: SelfTrade) -> Place:
    return Place(
        client,
        order.id,
        order.id,
        from_wire(order.user),
        from_wire(order.symbol),
        SIDES[order.side],
        order.quantity,
        order.price,
        from_wire(order.cl_ord_id),
        terms.read(order.terms, order.price).instructions(order.stop_price, self_trade),
    )
