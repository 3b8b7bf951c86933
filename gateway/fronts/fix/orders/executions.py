"""Applies the matcher's reports to a session's orders, and tells the client."""

from typing import Final

from gateway.fronts.fix.orders import amounts, records, replies
from gateway.fronts.fix.orders.ledger import Ledger
from gateway.fronts.fix.orders.records import Change, Order, Record
from gateway.fronts.fix.orders.replies import Replies
from gateway.fronts.fix.wire import tags
from gateway.fronts.fix.wire.writing import field
from protocol.errors import RefusalError
from protocol.model.decimals import NOTHING, parse, shorten, text_of
from protocol.model.reports import (
    AcceptReport,
    AmendReport,
    CancelReport,
    Fields,
    FillReport,
    MessageReport,
    Report,
    StatusReport,
)
from protocol.server.port import Port

_STATUSES: Final = {"FILLED": records.FILLED, "CANCELED": records.CANCELED}
_RESTATED: Final = field(tags.EXEC_RESTATEMENT_REASON, "99")


class Executions:
    def __init__(self, ledger: Ledger, replies: Replies, port: Port) -> None:
        self.in_doubt: dict[str, Order] = {}  # by orderId: the matcher must be asked about these
        self._ledger = ledger
        self._replies = replies
        self._port = port

    def apply(self, reports: list[Report], at: int) -> bool:
        """False if it cannot be told without a report that has not yet come."""
        report, ledger = reports[at], self._ledger
        if isinstance(report, StatusReport):
            self._compare(report)
        elif isinstance(report, FillReport):
            self._fill(report)
        elif isinstance(report, AcceptReport):
            return self._accept(report, reports, at)
        elif isinstance(report, CancelReport):
            self._cancel(report, self._time_ms(reports, at))
        elif (request := ledger.pending.get(report.msg_id)) is not None:
            if isinstance(report, AmendReport) and isinstance(request, Change):
                self._replaced(request, self._time_ms(reports, at))
            elif isinstance(report, MessageReport):
                self.refuse(request, RefusalError(report.fields["code"], report.fields["message"]))
        return True

    def refuse(self, request: Record, error: RefusalError) -> None:
        self._ledger.answer(request, records.REJECTED)
        if isinstance(request, Order):
            self._port.count_rejection(error.code)
            self._replies.rejection(request, error)
        elif isinstance(request, Change) and request.mass_cancel is not None:
            self._count_towards(request)
        elif isinstance(request, Change):
            is_cancel, ids = (
                request.kind == records.CANCEL,
                (request.cl_ord_id, request.orig_cl_ord_id),
            )
            self._replies.change_rejection(is_cancel, request.route, ids, request.order, error)

    def restate(self, order: Order, answer: Fields) -> None:
        """From the answer to a query, if the order is not as the client has been told."""
        if order.is_being_replaced or answer.get("orderId") != order.order_id:
            return
        if answer.get("code") == "UNKNOWN_ORDER" and order.is_live():
            self._ledger.set_status(order, records.CANCELED)
            why = field(tags.TEXT, "UNKNOWN_ORDER: the matcher no longer knows this order")
            self._replies.event(order, records.CANCELED, self._replies.now_ms, why)
        elif "code" not in answer and self._adopt(order, answer):
            self._replies.event(order, replies.RESTATED, answer["updateTime"], _RESTATED)

    def _accept(self, report: AcceptReport, reports: list[Report], at: int) -> bool:
        request = self._ledger.pending.get(report.msg_id)
        if isinstance(request, Change):
            request.order.ref = report.ref
            self._replaced(request, self._time_ms(reports, at))
        elif isinstance(request, Order):
            if not request.quantity and not _size_up(request, reports, at):
                return False
            # A repeat's own status then finds it unprepared, and has the matcher asked.
            request.ref, request.awaits_status = report.ref, not report.is_repeat
            self._ledger.answer(request, records.ACCEPTED)
            self._replies.event(request, records.ACCEPTED, self._time_ms(reports, at))
        return True

    def _fill(self, fill: FillReport) -> None:
        order = self._ledger.orders.get(fill.order_id)
        if order is None:
            return
        if order.filled[0]:
            units, scale = amounts.plus(order.filled, fill.quantity)
            order.filled = shorten(units, scale)
            order.value = amounts.plus(order.value, amounts.times(fill.price, fill.quantity))
            order.average_price = text_of(amounts.average(order.value, order.filled, fill.price[1]))
        else:
            order.filled, order.value = fill.quantity, amounts.times(fill.price, fill.quantity)
            order.average_price = text_of(fill.price)
        order.awaits_status = True
        is_open = order.unfilled()[0] > 0
        self._ledger.set_status(order, records.PART_FILLED if is_open else records.FILLED)
        self._port.fills_sent += 1
        self._replies.fill(order, fill)

    def _cancel(self, report: CancelReport, time_ms: int) -> None:
        ledger = self._ledger
        order, request = ledger.orders.get(report.order_id), ledger.pending.get(report.msg_id)
        if order is None:
            return
        order.awaits_status = True
        if request is not None and request.kind == records.REPLACE:
            return  # the new order is accepted next
        status = records.EXPIRED if report.reason == "EXPIRED" else records.CANCELED
        ledger.set_status(order, status)
        if not isinstance(request, Change):
            self._replies.event(order, status, time_ms, field(tags.TEXT, report.reason))
        elif request.mass_cancel is None:
            self._replies.event(order, status, time_ms, self._chain(request))
        else:
            self._replies.event(order, status, time_ms, field(tags.TEXT, "CANCEL_ALL"))
            ledger.answer(request, records.ACCEPTED)
            self._count_towards(request)

    def _replaced(self, change: Change, time_ms: int) -> None:
        order = change.order
        if change.kind == records.REPLACE:
            self._ledger.rename(order, change.id)
            order.filled_before, order.terms = order.filled, change.terms
            order.price, order.stop_price = change.price, change.stop_price
        else:
            order.price = change.price or order.price
            order.stop_price = change.stop_price or order.stop_price
        order.quantity = change.quantity
        if order.filled_before[0]:
            order.quantity = text_of(amounts.plus(parse(change.quantity), order.filled_before))
        order.awaits_status = True
        self._replies.event(order, replies.REPLACED, time_ms, self._chain(change))

    def _chain(self, change: Change) -> str:
        """The order goes by the change's ClOrdID from now on. Gives the field for its last."""
        order = change.order
        last, order.latest_cl_ord_id = order.latest_cl_ord_id, change.cl_ord_id
        self._ledger.answer(change, records.ACCEPTED)
        self._ledger.note(order)
        return field(tags.ORIG_CL_ORD_ID, last)

    def _count_towards(self, cancel: Change) -> None:
        request = cancel.mass_cancel
        assert request is not None
        request.waiting -= 1
        request.canceled += int(cancel.status == records.ACCEPTED)
        self._ledger.note(request)
        if not request.waiting:
            self._ledger.answer(request, records.ACCEPTED)
            self._replies.mass_cancel(request)

    def _compare(self, report: StatusReport) -> None:
        """When another connection amends an order, a status is all that its owner gets."""
        order = self._ledger.orders.get(report.order_id)
        if order is None:
            return
        is_filled = order.status == records.FILLED
        if not order.awaits_status or is_filled != (report.status == "FILLED"):
            self.in_doubt[order.order_id] = order
        order.awaits_status = False

    def _adopt(self, order: Order, answer: Fields) -> bool:
        """True if anything was new."""
        before, own = order.filled_before, parse(answer["filledQuantity"])
        filled = amounts.plus(before, own)
        quantity = amounts.plus(before, parse(answer["quantity"]))
        missed = amounts.minus(filled, order.filled)[0]
        if order.status == records.EXPIRED and answer["status"] == "CANCELED" and not missed:
            return False
        status = _STATUSES.get(
            answer["status"], records.PART_FILLED if filled[0] else records.ACCEPTED
        )
        price = answer.get("price", "") if order.price else ""
        stop_price = answer.get("stopPrice", "") if order.stop_price else ""
        is_same = status == order.status and _equal(text_of(quantity), order.quantity)
        if (
            is_same
            and not missed
            and _equal(price, order.price)
            and _equal(stop_price, order.stop_price)
        ):
            return False
        if missed:
            order.average_price = answer.get("avgPrice") or "0"
            order.filled, order.value = filled, amounts.times(parse(order.average_price), filled)
        order.quantity, order.price, order.stop_price = text_of(quantity), price, stop_price
        self._ledger.set_status(order, status)
        return True

    def _time_ms(self, reports: list[Report], at: int) -> int:
        """An answer has no time of its own, but what follows it does."""
        following = reports[at + 1] if at + 1 < len(reports) else None
        if isinstance(following, StatusReport):
            return following.time_ms
        return following.time_ms if isinstance(following, FillReport) else self._replies.now_ms


def _size_up(order: Order, reports: list[Report], at: int) -> bool:
    """An order by amount has the quantity that it comes to, so that its last fill can say so."""
    unfilled = NOTHING
    for report in reports[at:]:
        if isinstance(report, CancelReport) and report.order_id == order.order_id:
            unfilled = report.quantity
        elif isinstance(report, StatusReport) and report.order_id == order.order_id:
            order.quantity = text_of(amounts.plus(report.filled, unfilled))
            return True
    return False


def _equal(one: str, other: str) -> bool:
    return not amounts.minus(parse(one or "0"), parse(other or "0"))[0]
