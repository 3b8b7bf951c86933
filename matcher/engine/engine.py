"""The engine's commands. Each gives its events, or raises RefusalError and changes nothing."""

from matcher.engine import amending, checks, conversion, funds, pairs, parsing, phases, replacing
from matcher.engine.accounts import Account
from matcher.engine.events import Accepted, CancelReason, Event, Progress
from matcher.engine.execution import enter, run_triggered
from matcher.engine.market import Market
from matcher.engine.order_store import OrderStore
from matcher.engine.orders import Leg, Order
from protocol.errors import RefusalError
from protocol.model.command_rows import orders_of
from protocol.model.commands import PlacePair, Replace
from protocol.model.hours import Phase
from protocol.model.instruments import Instrument
from protocol.model.order_commands import Place
from protocol.model.shards import UNSHARDED, Assignment


class Engine:
    def __init__(self) -> None:
        self.store = OrderStore()
        self.markets: dict[str, Market] = {}
        self.configured: dict[str, Instrument] = {}  # as the settings last had them
        self.listing_changes = 0  # in this process, for those who keep a list of the markets
        self.shard = 0
        self.assignment: Assignment = UNSHARDED

    def advance(self, time_ms: int) -> list[Event]:
        """Moves the clock, which never goes back. Canceled and Progress for each order now due."""
        store = self.store
        store.now_ms = max(store.now_ms, time_ms)
        store.expire(store.expiries, store.now_ms)
        return store.take_events()

    def has_expiry_by(self, time_ms: int) -> bool:
        expiries = self.store.expiries
        return bool(expiries) and expiries.peekitem(0)[0][0] <= time_ms

    def place(self, command: Place, owner: int = 0) -> list[Event]:
        """Accepted; Traded and the maker's Progress for each fill; the order's Progress; and then
        the events of any stops that it set off. The same order again gives Accepted and Progress.
        """
        store = self.store
        first = store.orders.get(command.order_id)
        if first is not None:
            return self._repeat(command, first)
        user = command.user
        known = store.accounts.get(user)
        account = self._new_account(user) if known is None else known
        order = parsing.order(command, account, self.market(command.symbol))
        checks.admit_new(store, order)
        if known is None:
            store.accounts[account.user] = account
        order.owner = owner
        store.accept(order)
        enter(store, order)
        return store.take_events()

    def place_pair(self, command: PlacePair, owner: int = 0) -> list[Event]:
        """Accepted for each leg, and then as for each in turn. A repeat is that of two orders."""
        store = self.store
        one, other = parsing.legs(command)
        if one.order_id in store.orders or other.order_id in store.orders:
            return self._repeat_pair(one, other)
        account = store.accounts.get(one.user) or self._new_account(one.user)
        market = self.market(one.symbol)
        first = self._admit_leg(one, other.order_id, account, market)
        second = self._admit_leg(other, one.order_id, account, market)
        if store.open_count + 2 > store.max_open:
            raise checks.too_many_orders(store)
        store.accounts[account.user] = account
        first.owner = second.owner = owner
        store.accept(first)
        store.accept(second)
        pairs.link(first, second, store.funded)
        enter(store, first)
        if second.remaining:
            enter(store, second)
        return store.take_events()

    def replace(self, command: Replace, owner: int = 0) -> list[Event]:
        """As for a cancel, and then as for a new order. A repeat is that of the new order."""
        (place,) = orders_of(command)
        first = self.store.orders.get(place.order_id)
        if first is not None:
            gone = self.store.orders.get(command.order_id)
            if gone is not None and (gone.id == first.id or gone.status() != "CANCELED"):
                raise _duplicate(first)
            return self._repeat(place, first)
        old = self.order(command.order_id, place.user)
        checks.cancellable(old)
        if place.symbol != old.market.symbol:
            raise RefusalError(
                "INVALID_FIELD", f"symbol must be {old.market.symbol}, as in order {old.id}"
            )
        new = parsing.order(place, old.account, old.market)
        new.owner = owner
        replacing.replace(self.store, old, new)
        return self.store.take_events()

    def cancel(self, order: Order, reason: CancelReason = "REQUESTED") -> list[Event]:
        """Canceled, then Progress."""
        checks.cancellable(order)
        self.store.cancel(order, reason)
        return self.store.take_events()

    def amend(self, order: Order, price: str, quantity: str, stop_price: str = "") -> list[Event]:
        """Amended, and then as for a new order. What is left empty stays as it is."""
        amending.amend(self.store, order, price, quantity, stop_price)
        return self.store.take_events()

    def run_stops(self, symbol: str) -> list[Event]:
        """Goes on with a cascade that is in `store.cascades`, as far as one command may."""
        self.store.cascades.discard(symbol)
        if symbol in self.markets:
            run_triggered(self.store, self.markets[symbol])
        return self.store.take_events()

    def set_clock(self, time_ms: int) -> None:
        """Puts back a clock that was ahead. Schedules must then be applied afresh."""
        self.store.now_ms = time_ms
        for market in self.markets.values():
            if market.feed is None:
                market.day_began_ms = 0
                market.tape.forget_if_after(time_ms)

    def set_phase(self, symbol: str, phase: Phase | None) -> list[Event]:
        """The events of any uncross, expiries and stops. With no phase, it lifts a halt."""
        market = self.market(symbol)
        if phase is None or phase == "HALTED":
            phases.change(self.store, market, market.unhalted_phase, halted=phase is not None)
        else:
            phases.change(self.store, market, phase, halted=False)
        return self.store.take_events()

    def transfer(self, user: str, asset: str, amount: str, is_deposit: bool) -> Account:
        if not self.store.funded:
            raise RefusalError("NOT_FUNDED", "accounts hold no funds unless accounts.funded is set")
        money = parsing.money(amount)
        account = self.store.accounts.get(user) or self._new_account(user)
        if not is_deposit:
            funds.require(account, asset, money)
        elif not any(asset in (each.base, each.quote) for each in self.markets.values()):
            where = f" on shard {self.shard}" if self.assignment.count > 1 else ""
            raise RefusalError("INVALID_FIELD", f"asset {asset} belongs to no instrument{where}")
        self.store.accounts[user] = account
        funds.credit(account, asset, money if is_deposit else -money)
        return account

    def order(self, order_id: str, user: str = "") -> Order:
        """If a user is named, the order must be that user's."""
        order = self.store.orders.get(order_id)
        if order is None:
            raise unknown_order(order_id)
        if user and user != order.account.user:
            raise RefusalError("NOT_OWNER", f"userId {user} does not own order {order_id}")
        return order

    def market(self, symbol: str) -> Market:
        market = self.markets.get(symbol)
        if market is None:
            self.require_own(symbol)
            raise RefusalError("UNKNOWN_SYMBOL", f"symbol {symbol} is not listed")
        return market

    def require_own(self, symbol: str) -> None:
        shard = self.assignment.shard_of(symbol)
        if shard != self.shard:
            raise RefusalError(
                "WRONG_SHARD", f"symbol {symbol} is for shard {shard}, and this is {self.shard}"
            )

    def _new_account(self, user: str) -> Account:
        limit = self.store.limits.users
        if len(self.store.accounts) >= limit:
            raise RefusalError("TOO_MANY_USERS", f"userId is new, and the limit is {limit} users")
        return Account(user)

    def _admit_leg(self, command: Place, other_id: str, account: Account, market: Market) -> Order:
        """Each is judged alone, since only one can trade."""
        try:
            order = parsing.order(command, account, market, Leg(other_id, self.store.last_ref + 1))
            checks.admit(self.store, order)
        except RefusalError as error:
            raise RefusalError(error.code, f"order {command.order_id}: {error.message}") from None
        return order

    def _repeat_pair(self, one: Place, other: Place) -> list[Event]:
        orders = self.store.orders
        first, second = orders.get(one.order_id), orders.get(other.order_id)
        if first is None or second is None:
            raise _duplicate(first or self.order(other.order_id))
        answer, progress = self._repeat(one, first, Leg(second.id, 0))
        other_answer, other_progress = self._repeat(other, second, Leg(first.id, 0))
        return [answer, other_answer, progress, other_progress]

    def _repeat(self, command: Place, first: Order, leg: Leg | None = None) -> list[Event]:
        same = command.user == first.account.user and command.symbol == first.market.symbol
        past = first.market.pasts.get(first.ref)
        try:
            if past is not None:
                command = conversion.in_present_units(command, first, past)
            same = same and parsing.order(command, first.account, first.market, leg).repeats(first)
        except (RefusalError, ValueError):
            same = False
        if not same:
            raise _duplicate(first)
        return [Accepted(first, is_repeat=self.store.revision >= 2), Progress(first)]


def _duplicate(first: Order) -> RefusalError:
    return RefusalError("DUPLICATE_ORDER_ID", f"orderId {first.id} belongs to a different order")


def unknown_order(order_id: str) -> RefusalError:
    return RefusalError("UNKNOWN_ORDER", f"orderId {order_id} is not known")
