"""Takes a session's orders, cancels, replaces and status requests."""

from typing import Final

from gateway.fronts.fix.orders import amounts, records, replies, terms
from gateway.fronts.fix.orders.commands import SIDES, order_of
from gateway.fronts.fix.orders.ledger import Ledger
from gateway.fronts.fix.orders.matcher_session import MatcherSession
from gateway.fronts.fix.orders.records import Change, MassCancel, Order, Record
from gateway.fronts.fix.orders.replies import Replies
from gateway.fronts.fix.session.outbox import Outbox
from gateway.fronts.fix.wire import msg_types, tags
from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.values import from_wire, to_wire
from gateway.fronts.fix.wire.writing import field
from protocol.errors import RefusalError
from protocol.limits import ECHO_CHARS, ID_CHARS, NUMBER_CHARS
from protocol.model.decimals import parse, text_of
from protocol.server.port import Port
from protocol.wire.fields import invalid, missing

_NO_SYMBOL: Final = "[N/A]"
_ONE_SYMBOL: Final = "1"
_ALL_ORDERS: Final = "7"


class Requests:
    """An `error` is a reason to refuse the request that has been found already."""

    def __init__(
        self,
        user: str,
        allowed_users: list[str] | None,
        outbox: Outbox,
        ledger: Ledger,
        replies: Replies,
        matcher: MatcherSession,
        port: Port,
    ) -> None:
        self._user = to_wire(user)
        self._allowed = None if allowed_users is None else set(allowed_users)
        self._outbox = outbox
        self._ledger = ledger
        self._replies = replies
        self._matcher = matcher
        self._port = port

    def place(self, message: Message, error: RefusalError | None) -> None:
        order = self._described(message)
        order.quantity, order.price = message.get(tags.ORDER_QTY), message.get(tags.PRICE)
        order.stop_price, order.terms = message.get(tags.STOP_PX), terms.written(message)
        self._port.orders_received += 1
        if (first := self._holder(message)) is not None:
            return self._repeat(message, order, first)
        try:
            self._check_ids(order, error)
            self._check_order(order)
        except RefusalError as refusal:
            return self._reject(order, refusal)
        self._ledger.add(order)
        return self._matcher.send(order)

    def change(self, message: Message, error: RefusalError | None) -> None:
        is_cancel = message.msg_type == msg_types.ORDER_CANCEL_REQUEST
        cl_ord_id, route = message.get(tags.CL_ORD_ID), message.return_route()
        original = message.get(tags.ORIG_CL_ORD_ID)
        order = self._find(message, original)
        try:
            if (first := self._holder(message)) is not None:
                return self._repeat_change(message, first)
            if order is None:
                raise _unknown(original)
            change = Change(records.CANCEL, cl_ord_id, route, self._outbox.now_ms, order)
            change.orig_cl_ord_id = original
            self._check_ids(change, error)
            self._check_change(message, change)
            if not is_cancel:
                _read_replacement(message, change)
        except RefusalError as refusal:
            ids = cl_ord_id[:ECHO_CHARS], original[:ECHO_CHARS]
            return self._replies.change_rejection(is_cancel, route, ids, order, refusal)
        self._ledger.add(change)
        return self._matcher.send(change)

    def status(self, message: Message) -> None:
        cl_ord_id = message.get(tags.CL_ORD_ID)
        order = self._find(message, cl_ord_id)
        echo = field(tags.ORD_STATUS_REQ_ID, message.get(tags.ORD_STATUS_REQ_ID)[:ECHO_CHARS])
        if order is None:
            unknown = _as_rejected(self._described(message))
            self._replies.unknown_status(unknown, _unknown(cl_ord_id), echo)
        else:
            self._replies.status(order, echo)

    def mass_cancel(self, message: Message, error: RefusalError | None) -> None:
        """It is a cancel for each of this session's orders, so a crash cannot widen it."""
        now_ms = self._outbox.now_ms
        request = MassCancel(message.get(tags.CL_ORD_ID), message.return_route(), now_ms)
        request.scope, request.side = (
            message.get(tags.MASS_CANCEL_REQUEST_TYPE),
            message.get(tags.SIDE),
        )
        request.symbol = (
            message.get(tags.SYMBOL)[:ECHO_CHARS] if request.scope == _ONE_SYMBOL else ""
        )
        try:
            if (first := self._holder(message)) is not None:
                return self._repeat_change(message, first)
            self._check_ids(request, error)
            orders = self._chosen(request)
        except RefusalError as refusal:
            request.cl_ord_id = request.cl_ord_id[:ECHO_CHARS]
            return self._replies.mass_cancel(request, refusal)
        self._ledger.add(request)
        for order in orders:
            cancel = Change(records.CANCEL, "", "", now_ms, order)
            cancel.mass_cancel = request
            self._ledger.add(cancel)
            self._matcher.send(cancel)
        if not orders:
            self._ledger.answer(request, records.ACCEPTED)
            self._replies.mass_cancel(request)
        return None

    def _described(self, message: Message) -> Order:
        order = Order(message.get(tags.CL_ORD_ID), message.return_route(), self._outbox.now_ms)
        order.user = message.get(tags.ACCOUNT) or self._user
        order.symbol, order.side = message.get(tags.SYMBOL), message.get(tags.SIDE)
        return order

    def _holder(self, message: Message) -> Record | None:
        cl_ord_id = message.get(tags.CL_ORD_ID)
        if message.flag(tags.POSS_RESEND):
            return self._ledger.named(cl_ord_id)
        return self._ledger.holder_of(cl_ord_id, self._outbox.numbers.reset_ms)

    def _find(self, message: Message, cl_ord_id: str) -> Order | None:
        named = self._ledger.named(cl_ord_id)
        if named is not None and named.kind != records.MASS_CANCEL:
            return order_of(named)
        return self._ledger.orders.get(message.get(tags.ORDER_ID))

    def _repeat(self, message: Message, order: Order, first: Record) -> None:
        if message.may_be_repeat() and first.kind == records.ORDER:
            return self._answer_again(first)
        error = _duplicate(first)
        if first.kind == records.MASS_CANCEL:
            return self._reject(order, error)
        self._port.count_rejection(error.code)
        return self._replies.duplicate(order_of(first), first.cl_ord_id, error)

    def _repeat_change(self, message: Message, first: Record) -> None:
        """Raises RefusalError."""
        if not message.may_be_repeat() or first.kind == records.ORDER:
            raise _duplicate(first)
        self._answer_again(first)

    def _answer_again(self, first: Record) -> None:
        if first.status == records.PENDING:
            return  # its own answer is still to come
        if isinstance(first, MassCancel):
            self._replies.mass_cancel(first)
        else:
            self._replies.status(order_of(first))

    def _reject(self, order: Order, error: RefusalError) -> None:
        self._port.count_rejection(error.code)
        order.terms = ""
        self._replies.rejection(_as_rejected(order), error)

    def _check_ids(self, request: Record, error: RefusalError | None) -> None:
        if error is not None:
            raise error
        _check_length("ClOrdID(11)", request.cl_ord_id)

    def _check_user(self, order: Order) -> None:
        if self._allowed is not None and (user := from_wire(order.user)) not in self._allowed:
            raise RefusalError("FORBIDDEN", f"this token may not act for the Account(1) {user}")

    def _check_order(self, order: Order) -> None:
        if not order.symbol:
            raise missing("Symbol(55)")
        _check_length("Symbol(55)", order.symbol)
        _check_length("Account(1)", order.user)
        self._check_user(order)
        if order.side not in SIDES:
            raise invalid(f"Side(54)={order.side}", "is not supported")
        read = terms.read(order.terms, order.price)
        if read.is_by_amount and order.quantity:
            raise invalid("OrderQty(38)", "cannot go with CashOrderQty(152)")
        if not (read.is_by_amount or order.quantity):
            raise missing("OrderQty(38)")
        order.price = _price(read, order.price)

    def _check_change(self, message: Message, change: Change) -> None:
        order = change.order
        self._check_user(order)
        if not order.is_live():
            raise RefusalError("ORDER_FINISHED", "the order is already filled or cancelled")
        if order.is_being_replaced:
            raise replies.BEING_REPLACED
        named = self._ledger.named(change.orig_cl_ord_id)
        is_past = named is not None and named.status != records.PENDING
        if is_past and change.orig_cl_ord_id != order.latest_cl_ord_id:
            latest = from_wire(order.latest_cl_ord_id)
            raise RefusalError("UNKNOWN_ORDER", f"OrigClOrdID(41) has been replaced by {latest}")
        if SIDES.get(message.get(tags.SIDE)) != SIDES[order.side]:
            raise invalid("Side(54)", "is not the order's")
        if message.get(tags.SYMBOL) not in ("", order.symbol):
            raise invalid("Symbol(55)", "is not the order's")
        if message.get(tags.ACCOUNT) not in ("", order.user):
            raise invalid("Account(1)", "is not the order's")

    def _chosen(self, request: MassCancel) -> list[Order]:
        if request.scope not in (_ONE_SYMBOL, _ALL_ORDERS):
            raise invalid("MassCancelRequestType(530)", "must be 1 or 7")
        if request.scope == _ONE_SYMBOL and not request.symbol:
            raise missing("Symbol(55)")
        return [
            order
            for order in self._ledger.open.values()
            if request.symbol in ("", order.symbol)
            and (not request.side or SIDES.get(request.side) == SIDES[order.side])
            and (self._allowed is None or from_wire(order.user) in self._allowed)
        ]


def _read_replacement(message: Message, change: Change) -> None:
    """Only a change of terms needs a new order. Raises RefusalError."""
    order = change.order
    old = terms.read(order.terms, order.price)
    change.terms = terms.written(message, old)
    new = terms.read(change.terms, message.get(tags.PRICE))
    change.kind = records.AMEND if new.means(old) else records.REPLACE
    change.price, change.stop_price = message.get(tags.PRICE), message.get(tags.STOP_PX)
    is_repriced = old.is_priced_on_entry and bool(change.price.strip("0."))
    if change.kind == records.REPLACE or not (new.takes_price or is_repriced):
        change.price = _price(new, change.price)
    if new.is_by_amount or old.is_by_amount:
        raise invalid("CashOrderQty(152)", "is for a new order, which cannot be replaced")
    change.quantity = message.get(tags.ORDER_QTY)
    if not change.quantity:
        raise missing("OrderQty(38)")
    gone = order.filled if change.kind == records.REPLACE else order.filled_before
    if gone[0]:
        rest = amounts.minus(parse(change.quantity), gone)
        change.quantity = text_of(rest)
        if rest[0] <= 0 or len(change.quantity) > NUMBER_CHARS:
            filled = text_of(order.filled)
            rule = f"OrderQty(38) is the new total, and must be above the {filled} filled"
            raise RefusalError("INVALID_QUANTITY", rule)


def _price(read: terms.Terms, price: str) -> str:
    """Some clients give a market order a placeholder."""
    if read.takes_price and not price:
        raise missing("Price(44)")
    return price if read.takes_price else ""


def _as_rejected(order: Order) -> Order:
    """What is echoed is stored, so it is cut short."""
    order.status, order.order_id = records.REJECTED, replies.NO_ORDER_ID
    order.latest_cl_ord_id, order.user = order.cl_ord_id[:ECHO_CHARS], order.user[:ECHO_CHARS]
    order.symbol = order.symbol[:ECHO_CHARS] or _NO_SYMBOL
    return order


def _check_length(name: str, value: str) -> None:
    if len(value) > ID_CHARS and len(from_wire(value)) > ID_CHARS:
        raise invalid(name, f"is longer than {ID_CHARS} characters")


def _duplicate(first: Record) -> RefusalError:
    return RefusalError(
        "DUPLICATE_ORDER_ID", f"ClOrdID(11) {from_wire(first.cl_ord_id)} has been used"
    )


def _unknown(cl_ord_id: str) -> RefusalError:
    name = from_wire(cl_ord_id[:ECHO_CHARS])
    return RefusalError("UNKNOWN_ORDER", f"this session has no order with the ClOrdID {name}")
