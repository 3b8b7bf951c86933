"""Runs the commands of clients that keep no record of their orders.

Such a client knows an order by its ref or its client order id, so that id must be unique among the
user's open orders in a symbol. It owns no order, and so it adopts none.
"""

from msgspec.structs import replace

from matcher.engine import checks, parsing
from matcher.engine.accounts import Account
from matcher.engine.engine import Engine
from matcher.engine.events import Accepted, Amended, Canceled, Event
from matcher.engine.orders import Order
from matcher.reporting import executions
from matcher.reporting.links import Client
from matcher.reporting.order_entry import OrderEntry, forbidden
from protocol.errors import RefusalError
from protocol.model import commands
from protocol.model.command_rows import place_of
from protocol.model.commands import OrderKey, PlaceRow, StatelessCommand
from protocol.model.messages import Execution, Executions, Refusal


class StatelessEntry:
    def __init__(self, engine: Engine, order_entry: OrderEntry) -> None:
        self._engine = engine
        self._order_entry = order_entry

    def run(self, client: Client, command: StatelessCommand) -> bool:
        """False if it reached the limit on work, and must be run again. Raises RefusalError."""
        if not client.may_act_for(command.user):
            raise forbidden(command.user)
        self._engine.market(command.symbol)
        answer = Executions([], True)
        if isinstance(command, commands.StatelessPlace):
            self._try_to_place(command.order, command.paired, answer)
        elif isinstance(command, commands.StatelessCancel):
            self._cancel(command, answer)
        elif isinstance(command, commands.StatelessAmend):
            answer.executions = self._amend(command)
        elif isinstance(command, commands.FindOrder):
            found = executions.in_full(self._engine.store, self._find(command, command.key))
            answer.executions = [Execution("FOUND", found)]
        elif isinstance(command, commands.CheckOrder):
            checks.steps_and_limits(self._parse(command.order))
        executions.send(client, answer, command.msg_id)
        return answer.last

    def _try_to_place(self, order: PlaceRow, paired: PlaceRow | None, answer: Executions) -> None:
        self._order_entry.orders_received += 1 if paired is None else 2
        try:
            answer.executions += self._place(order, paired)
        except RefusalError as error:
            self._order_entry.count_rejection(error.code)
            answer.place_refusal = Refusal(error.code, error.message)

    def _place(self, order: PlaceRow, paired: PlaceRow | None) -> list[Execution]:
        self._check(order)
        if paired is None:
            events = self._engine.place(place_of(order))
        elif paired.client_order_id == order.client_order_id:
            raise RefusalError("DUPLICATE_ORDER_ID", "both legs have the same clientOrderId")
        else:
            self._check(paired)
            self._check_pair(self._parse(paired), paired)
            events = self._engine.place_pair(commands.PlacePair(0, "", order, paired))
        orders = [event.order for event in events if isinstance(event, Accepted)]
        for event in events:
            if isinstance(event, Accepted) and not event.is_repeat:
                event.order.own_details().created_ms = event.time_ms
            elif isinstance(event, Canceled) and event.order in orders:
                event.order.own_details().cancel_reason = event.reason
        return self._report(events, orders)

    def _check_pair(self, leg: Order, row: PlaceRow) -> None:
        """Of the leg that takes the profit. The engine itself judges a stop's trigger."""
        market, store = leg.market, self._engine.store
        last = market.last_price
        if last and not leg.dormant and (leg.price >= last if leg.is_buy else leg.price <= last):
            raise RefusalError("WOULD_TRADE", "the limit is not beyond the last price")
        account = store.accounts.get(row.user)
        if account is None or row.instructions is None:
            return
        if store.finished.index_of(account).has_pair(market.symbol, row.instructions.pair_id):
            raise RefusalError("DUPLICATE_ORDER_ID", "an open pair has that pairId")

    def _check(self, order: PlaceRow) -> None:
        self._require_unused(order.user, order.symbol, order.client_order_id)
        if order.instructions is not None and order.instructions.stop_price:
            checks.not_due(self._parse(order))

    def _cancel(self, command: commands.StatelessCancel, answer: Executions) -> None:
        if command.then is not None:
            checks.steps_and_limits(self._parse(command.then))
        try:
            if command.key is None:
                self._cancel_all(command, answer)
            else:
                order = self._find(command, command.key)
                checks.cancellable(order)
                if command.only_status not in (None, order.status()):
                    raise RefusalError("WRONG_STATUS", f"the order's status is {order.status()}")
                answer.executions += self._report(self._engine.cancel(order), None)
        except RefusalError as error:
            answer.cancel_refusal = Refusal(error.code, error.message)
        if command.then is not None and (command.places_anyway or answer.cancel_refusal is None):
            self._try_to_place(command.then, None, answer)

    def _cancel_all(self, command: commands.StatelessCancel, answer: Executions) -> None:
        store = self._engine.store
        orders = store.open_orders_of(command.user, command.symbol)
        for order in orders[: store.max_work]:
            if order.remaining:  # or it has ended with the other leg of its pair
                answer.executions += self._report(self._engine.cancel(order, "CANCEL_ALL"), None)
        answer.last = len(orders) <= store.max_work

    def _amend(self, command: commands.StatelessAmend) -> list[Execution]:
        order, name = self._find(command, command.key), command.client_order_id
        checks.cancellable(order)
        market, other = order.market, order.other_leg()
        lots = parsing.lots(market, "quantity", command.quantity)
        if lots >= order.quantity:
            raise RefusalError("NOT_SMALLER", "quantity must be below the order's")
        is_renamed = name not in ("", order.client_order_id)
        if is_renamed:
            self._require_unused(command.user, command.symbol, name)
        legs = [order] if other is None or other.quantity <= lots else [order, other]
        for leg in legs:
            checks.size(Order("", leg.account, market, leg.is_buy, leg.price, lots, leg.terms, ""))
        events = [event for leg in legs for event in self._engine.amend(leg, "", command.quantity)]
        for event in events:
            if is_renamed and isinstance(event, Amended) and event.order is order:
                event.former_id = order.client_order_id or order.id
                self._engine.store.finished.index_of(order.account).rename(order, name)
        return self._report(events, [order])

    def _report(self, events: list[Event], orders: list[Order] | None) -> list[Execution]:
        """Gives the executions of those orders, or of all."""
        self._order_entry.report(events)
        return executions.of_events(
            self._engine.store, events, lambda order: orders is None or order in orders
        )

    def _find(self, command: StatelessCommand, key: OrderKey) -> Order:
        store, name = self._engine.store, key.client_order_id
        account = store.accounts.get(command.user)
        if account is not None:
            index = store.finished.index_of(account)
            ref = key.ref or index.ref(command.symbol, name)
            # An order with no client order id goes by its id.
            order = store.orders.get(index.ids.get(ref, "") if ref else name)
            if order is not None and order.account is account:
                is_named = name in ("", order.client_order_id or order.id)
                if is_named and order.market.symbol == command.symbol:
                    return order
        raise RefusalError("UNKNOWN_ORDER", "the user has no such order in this symbol")

    def _require_unused(self, user: str, symbol: str, client_order_id: str) -> None:
        store = self._engine.store
        account = store.accounts.get(user)
        if account is None:
            return
        if store.finished.index_of(account).open_ref(symbol, client_order_id):
            raise RefusalError("DUPLICATE_ORDER_ID", "an open order has that clientOrderId")

    def _parse(self, row: PlaceRow) -> Order:
        """Only to be checked, and so apart from any pair."""
        place = place_of(row)
        if row.instructions is not None:
            place.instructions = replace(row.instructions, pair_id="")
        return parsing.order(place, Account(row.user), self._engine.market(row.symbol))
