"""Runs clients' orders, cancels and amends through the engine, and reports what follows."""

from matcher.engine.engine import Engine, unknown_order
from matcher.engine.events import Accepted, Amended, Canceled, CancelReason, Event, Progress, Traded
from matcher.engine.orders import Order, oldest_first
from matcher.reporting import reports
from matcher.reporting.adoption import Adoption
from matcher.reporting.audit import Audit
from matcher.reporting.drop_copies import DropCopies
from matcher.reporting.links import Client
from matcher.reporting.report_router import Recipient, ReportRouter
from protocol.errors import RefusalError
from protocol.model.command_rows import orders_of
from protocol.model.commands import CancelAll, PlacePair, RefuseOrder, Replace
from protocol.model.messages import (
    CANCEL_ALL_ACK,
    CancelAllAck,
)
from protocol.model.order_commands import Amend, Cancel, Place
from protocol.model.refusals import refusal, refusal_of
from protocol.model.reports import MessageReport, Report
from protocol.model.request_types import MATCH_ORDER


class OrderEntry:
    def __init__(self, engine: Engine, router: ReportRouter, adoption: Adoption) -> None:
        self.events: list[Event] | None = None  # noted only for a reader of history, or the log
        self.audit = Audit(engine.store)
        self.drop_copies = DropCopies(engine.store)
        self.orders_received = 0
        self.orders_rejected: dict[str, int] = {}
        self._engine = engine
        self._router = router
        self._adoption = adoption

    def place(self, client: Client, command: Place) -> None:
        self.orders_received += 1
        self._adoption.inherit(client)
        user = command.user
        if not client.may_act_for(user):
            self._reject(client, "", command, forbidden(user))
            return
        self._adoption.adopt(client, user)
        try:
            events = self._engine.place(command, client.owner)
        except RefusalError as error:
            self.note_user(client, user)
            self._reject(client, user, command, error)
            return
        self._router.recipient(client.owner).users.add(user)
        self.report(events, client.owner, command.msg_id)

    def place_pair(self, client: Client, command: PlacePair) -> None:
        self._place_together(client, command)

    def replace(self, client: Client, command: Replace) -> None:
        self._place_together(client, command)

    def refuse(self, client: Client, command: RefuseOrder) -> None:
        self.orders_received += 1
        self._adoption.inherit(client)
        self._reject(client, "", command, RefusalError(command.code, command.message))

    def change(self, client: Client, command: Cancel | Amend) -> None:
        self._adoption.inherit(client)
        user = ""
        try:
            order = self.find(client, command.order_id, command.user)
            user = order.account.user
            self._adoption.adopt(client, user)
            if order.owner != client.owner:
                self.note_user(client, user)
            if isinstance(command, Amend):
                events = self._engine.amend(
                    order, command.price, command.quantity, command.stop_price
                )
            else:
                events = self._engine.cancel(order)
        except RefusalError as error:
            answer = refusal_of(command, error.code, error.message)
            self._router.send(client.owner, user, answer, command.msg_id)
            return
        self.report(events, client.owner, command.msg_id)

    def cancel_all(self, client: Client, command: CancelAll) -> bool:
        """False if it reached the limit on work, and must be run again."""
        self._adoption.inherit(client)
        try:
            orders = self._chosen(client, command)
        except RefusalError as error:
            ack = CancelAllAck(False, error.code, error.message)
        else:
            allowed, most = _cancellable(orders), self._engine.store.max_work
            client.canceled += self._cancel_each(allowed[:most], "CANCEL_ALL")
            if len(allowed) > most:
                return False
            ack = CancelAllAck(True, canceled=client.canceled, left_open=len(orders) - len(allowed))
            if client.canceled or not command.user:
                detail = f"{client.canceled} cancelled"
                self.audit.note(client, "CANCEL_ALL", command.symbol, command.user, detail)
        client.canceled = 0
        self._router.send(client.owner, "", MessageReport(CANCEL_ALL_ACK, ack), command.msg_id)
        return True

    def count_rejection(self, code: str) -> None:
        self.orders_rejected[code] = self.orders_rejected.get(code, 0) + 1

    def note_user(self, client: Client, user: str) -> None:
        """Its recipient has had a report about the user, though it may own no order of theirs."""
        store = self._engine.store
        if store.revision >= 2 and user in store.accounts:
            self._router.recipients[client.owner].users.add(user)

    def cancel_owned(self, recipient: Recipient) -> None:
        for user in sorted(recipient.users):
            orders = self._engine.store.open_orders_of(user)
            owned = [order for order in orders if order.owner == recipient.number]
            self._cancel_each(_cancellable(owned), "DISCONNECTED")

    def find(self, client: Client, order_id: str, user: str) -> Order:
        if client.users is not None:
            self._require_visible(client, order_id)
        return self._engine.order(order_id, user)

    def report(self, events: list[Event], asker: int = 0, msg_id: str = "") -> None:
        """The answer goes to the recipient `asker`; fills and statuses go to each order's owner."""
        if self.events is not None:
            self.events.extend(events)
        if self.drop_copies.readers:
            self.drop_copies.report(events)
        router = self._router
        is_foreign = False  # a repeat, which is answered to a sender who is not the owner
        for event in events:
            if isinstance(event, Progress):
                order = event.order
                owner = asker if is_foreign else order.owner
                router.send(owner, order.account.user, reports.status(event))
            elif isinstance(event, Accepted):
                order = event.order
                router.send(asker, order.account.user, reports.accepted(event), msg_id)
                is_foreign = is_foreign or order.owner != asker
            elif isinstance(event, Traded):
                taker, maker = event.taker, event.maker
                if not taker.is_feed:
                    self._tell(taker, reports.filled(event.taker_fill, maker))
                if not maker.is_feed:
                    self._tell(maker, reports.filled(event.maker_fill, taker))
            elif isinstance(event, Canceled):
                self._report_cancel(event, asker, msg_id)
            elif isinstance(event, Amended):
                router.send(asker, event.order.account.user, reports.amended(event), msg_id)

    def _place_together(self, client: Client, command: PlacePair | Replace) -> None:
        """If any part of it is refused, so is each of its new orders."""
        orders = orders_of(command)
        self.orders_received += len(orders)
        self._adoption.inherit(client)
        user = ""
        try:
            if not client.may_act_for(orders[0].user):
                raise forbidden(orders[0].user)
            user = orders[0].user
            self._adoption.adopt(client, user)
            if isinstance(command, PlacePair):
                events = self._engine.place_pair(command, client.owner)
            else:
                self._require_visible(client, command.order_id)
                events = self._engine.replace(command, client.owner)
        except RefusalError as error:
            self.note_user(client, user)
            for order in orders:
                self._reject(client, user, order, error)
            return
        self._router.recipient(client.owner).users.add(user)
        self.report(events, client.owner, command.msg_id)

    def _require_visible(self, client: Client, order_id: str) -> None:
        """Another's order is not even shown to exist."""
        order = self._engine.store.orders.get(order_id)
        if order is not None and not client.may_act_for(order.account.user):
            raise unknown_order(order_id)

    def _chosen(self, client: Client, command: CancelAll) -> list[Order]:
        market = self._engine.market(command.symbol) if command.symbol else None
        if not command.user:
            orders = [] if market is None else oldest_first(market.open_orders())
            return [order for order in orders if client.may_act_for(order.account.user)]
        if not client.may_act_for(command.user):
            raise forbidden(command.user)
        self._adoption.adopt(client, command.user)
        return self._engine.store.open_orders_of(command.user, command.symbol)

    def _cancel_each(self, orders: list[Order], reason: CancelReason) -> int:
        """Gives how many, with the other legs that went too."""
        store = self._engine.store
        before = store.open_count
        for order in orders:
            if order.remaining:
                self.report(self._engine.cancel(order, reason))
        return before - store.open_count

    def _report_cancel(self, event: Canceled, asker: int, msg_id: str) -> None:
        """A cancel frees funds upstream, so at most one report of it may be held for adoption."""
        order, user = event.order, event.order.account.user
        is_requested = event.reason == "REQUESTED"
        report = reports.canceled(event, is_answer=is_requested)
        if not is_requested:
            self._tell(order, report)
        elif asker == order.owner:
            self._router.send(asker, user, report, msg_id)
        else:
            self._router.send(asker, "", report, msg_id)
            # An asker with no session may be the owner itself, back before it was missed.
            notice = reports.canceled(event, is_answer=False)
            self._router.send(order.owner, "" if asker > 0 else user, notice)

    def _tell(self, order: Order, report: Report) -> None:
        self._router.send(order.owner, order.account.user, report)

    def _reject(
        self, client: Client, user: str, command: Place | RefuseOrder, error: RefusalError
    ) -> None:
        code, order_id = error.code, command.order_id
        self.count_rejection(code)
        ack = refusal(MATCH_ORDER, order_id, code, error.message)
        self._router.send(client.owner, user, ack, command.msg_id)
        store = self._engine.store
        # A status under an id that is taken would be read as the fate of the first order.
        if order_id not in store.orders:
            market = self._engine.markets.get(command.symbol)
            time_ms = store.now_ms if market is None else store.time_in(market)
            self._router.send(client.owner, user, reports.rejected(order_id, time_ms, error))


def _cancellable(orders: list[Order]) -> list[Order]:
    """A no-cancel window binds cancels of many orders like any other."""
    return [order for order in orders if order.market.cancels_allowed]


def forbidden(user: str) -> RefusalError:
    return RefusalError("FORBIDDEN", f"this connection may not act for userId {user}")
