"""Writes what a client is told of its orders."""

from typing import Final

from gateway.fronts.fix.orders import records
from gateway.fronts.fix.orders.ledger import Ledger
from gateway.fronts.fix.orders.records import MassCancel, Order
from gateway.fronts.fix.session.outbox import Outbox
from gateway.fronts.fix.wire import msg_types, tags
from gateway.fronts.fix.wire.values import SOH, time_text, to_wire
from gateway.fronts.fix.wire.writing import field, fields
from protocol.errors import RefusalError
from protocol.model.decimals import text_of
from protocol.model.reports import FillReport

# The values of ExecType(150) that are not also those of OrdStatus(39).
REPLACED: Final = "5"
RESTATED: Final = "D"
_TRADE: Final = "F"
_STATUS: Final = "I"
NO_ORDER_ID: Final = "NONE"
_OTHER: Final = "99"
_ORDER_REJECT_REASONS: Final = {
    "UNKNOWN_SYMBOL": "1",
    "WRONG_PHASE": "2",
    "INSUFFICIENT_FUNDS": "3",
    "TOO_MANY_ORDERS": "3",
    "USER_LIMIT": "3",
    "UNKNOWN_ORDER": "5",
    "DUPLICATE_ORDER_ID": "6",
    "INVALID_FIELD": "11",
    "INVALID_QUANTITY": "13",
    "FORBIDDEN": "15",
}
_CANCEL_REJECT_REASONS: Final = {
    "ORDER_FINISHED": "0",
    "UNKNOWN_ORDER": "1",
    "NO_CANCEL_WINDOW": "2",
    "DUPLICATE_ORDER_ID": "6",
}
_ALREADY_PENDING: Final = "3"
BEING_REPLACED: Final = RefusalError("INVALID_FIELD", "the order is still being replaced")
_MASS_CANCEL_REJECT_REASONS: Final = {"INVALID_FIELD": "0", "MISSING_FIELD": "1"}


class Replies:
    def __init__(self, outbox: Outbox, ledger: Ledger) -> None:
        self.now_ms = 0  # by the exchange's clock, which a test may have moved
        self._outbox = outbox
        self._ledger = ledger

    def event(self, order: Order, exec_type: str, time_ms: int, more: str = "") -> None:
        self._report(order, self._ledger.new_exec_id(), exec_type, time_ms, more)

    def fill(self, order: Order, fill: FillReport) -> None:
        trade = str(fill.trade)
        last = f"527={trade}{SOH}32={text_of(fill.quantity)}{SOH}31={text_of(fill.price)}{SOH}"
        fee = f"12={text_of(fill.fee)}{SOH}13=3{SOH}479={to_wire(fill.fee_asset)}{SOH}"
        more = f"{last}851={'1' if fill.is_maker else '2'}{SOH}{fee}"
        # Both sides of a trade may be this session's.
        self._report(order, trade + fill.side[0], _TRADE, fill.time_ms, more)

    def status(self, order: Order, more: str = "") -> None:
        self._report(order, "0", _STATUS, self.now_ms, more)

    def unknown_status(self, order: Order, error: RefusalError, more: str) -> None:
        self.status(order, _order_reason(error) + more)

    def rejection(self, order: Order, error: RefusalError) -> None:
        self.event(order, records.REJECTED, self.now_ms, _order_reason(error))

    def duplicate(self, first: Order, cl_ord_id: str, error: RefusalError) -> None:
        """With the status of the first order, or this would be read as its fate."""
        exec_id, reason = self._ledger.new_exec_id(), _order_reason(error)
        self._report(first, exec_id, records.REJECTED, self.now_ms, reason, cl_ord_id)

    def change_rejection(
        self,
        is_cancel: bool,
        route: str,
        cl_ord_ids: tuple[str, str],
        order: Order | None,
        error: RefusalError,
    ) -> None:
        """`cl_ord_ids` are the request's own, and the one that it named."""
        reason = _CANCEL_REJECT_REASONS.get(error.code, _OTHER)
        body = {
            tags.ORDER_ID: NO_ORDER_ID if order is None else order.order_id,
            tags.CL_ORD_ID: cl_ord_ids[0],
            tags.ORIG_CL_ORD_ID: cl_ord_ids[1],
            tags.ORD_STATUS: records.REJECTED if order is None else order.status,
            tags.CXL_REJ_RESPONSE_TO: "1" if is_cancel else "2",
            tags.CXL_REJ_REASON: _ALREADY_PENDING if error is BEING_REPLACED else reason,
            tags.TEXT: text_of_refusal(error),
        }
        self._outbox.send(msg_types.ORDER_CANCEL_REJECT, route + fields(body))

    def mass_cancel(self, request: MassCancel, error: RefusalError | None = None) -> None:
        body = {
            tags.CL_ORD_ID: request.cl_ord_id,
            tags.ORDER_ID: request.id or NO_ORDER_ID,
            tags.MASS_CANCEL_REQUEST_TYPE: request.scope,
            tags.MASS_CANCEL_RESPONSE: request.scope if error is None else "0",
            tags.TOTAL_AFFECTED_ORDERS: str(request.canceled),
            tags.SYMBOL: request.symbol,
            tags.SIDE: request.side,
        }
        if error is not None:
            body[tags.MASS_CANCEL_REJECT_REASON] = _MASS_CANCEL_REJECT_REASONS.get(
                error.code, _OTHER
            )
            body[tags.TEXT] = text_of_refusal(error)
        self._outbox.send(msg_types.ORDER_MASS_CANCEL_REPORT, request.route + fields(body))

    def _report(
        self,
        order: Order,
        exec_id: str,
        exec_type: str,
        time_ms: int,
        more: str,
        cl_ord_id: str = "",
    ) -> None:
        """Nearly every message is this one, so it is made in one piece."""
        if not order.is_live():
            leaves = "0"
        elif order.filled[0]:
            leaves = text_of(order.unfilled())
        else:
            leaves = order.quantity or "0"
        ref = f"198={order.ref}{SOH}" if order.ref else ""
        quantity = f"38={order.quantity}{SOH}" if order.quantity else ""
        price = f"44={order.price}{SOH}" if order.price else ""
        stop_price = f"99={order.stop_price}{SOH}" if order.stop_price else ""
        self._outbox.send(
            msg_types.EXECUTION_REPORT,
            f"{order.route}37={order.order_id}{SOH}{ref}"
            f"11={cl_ord_id or order.latest_cl_ord_id}{SOH}17={exec_id}{SOH}"
            f"150={exec_type}{SOH}39={order.status}{SOH}1={order.user}{SOH}"
            f"55={order.symbol}{SOH}54={order.side}{SOH}{quantity}{price}{stop_price}{order.terms}"
            f"151={leaves}{SOH}14={text_of(order.filled)}{SOH}6={order.average_price}{SOH}"
            f"60={time_text(time_ms)}{SOH}{more}",
        )


def text_of_refusal(error: RefusalError) -> str:
    return to_wire(f"{error.code}: {error.message}")


def _order_reason(error: RefusalError) -> str:
    reason = _ORDER_REJECT_REASONS.get(error.code, _OTHER)
    return field(tags.ORD_REJ_REASON, reason) + field(tags.TEXT, text_of_refusal(error))
