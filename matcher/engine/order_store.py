"""Every order that the engine knows, and the few ways in which one can change."""

from typing import Final

from sortedcontainers import SortedDict

from marketdata.activity import ADD, CANCEL, MODIFY
from marketdata.tape import Print
from matcher.engine import fees, funds, holdings, pairs, publishing, revisions
from matcher.engine.accounts import Account, Fill
from matcher.engine.events import (
    Accepted,
    Canceled,
    CancelReason,
    Event,
    MarketChanged,
    Progress,
    Traded,
)
from matcher.engine.finished_orders import FinishedOrders
from matcher.engine.market import Market
from matcher.engine.open_orders import OpenOrders
from matcher.engine.order_table import OrderTable
from matcher.engine.orders import PLAIN, Order, Terms
from matcher.engine.user_limits import UserLimitTable
from protocol.limits import EngineLimits

_UNBOUNDED: Final = 2**60


class OrderStore:
    def __init__(self) -> None:
        self.now_ms = 0
        self.funded = False
        self.orders = OrderTable()
        self.open = OpenOrders(self.orders)
        self.finished = FinishedOrders(self.orders, self.open)
        self.expiries: SortedDict[tuple[int, int], Order] = SortedDict()  # by time, then ref
        self.accounts: dict[str, Account] = {}
        self.user_limits = UserLimitTable(())
        self.open_count = 0
        self.expiring_count = 0  # open orders with an expiry time
        self.feed_count = 0  # feed orders, which are in none of the above
        self.last_ref = 0
        self.last_trade = 0
        self.requeued = 0  # how often an order has lost its time priority
        self.work = 0  # trades, prevented self-trades and stops run, in this command
        self.cascades: set[str] = set()  # symbols with triggered stops that a command left over
        self.matched_count = 0  # orders that have traded at all
        self._events: list[Event] = []
        self.set_limits(EngineLimits())

    def set_limits(self, limits: EngineLimits, revision: int = revisions.LATEST) -> None:
        self.limits = limits
        self.revision = revision
        self.max_work = limits.trades_per_request if revision >= 2 else _UNBOUNDED
        self.max_open = limits.open_orders
        self.finished.set_limit(limits.finished_orders)

    def open_orders_of(self, user: str, symbol: str = "") -> list[Order]:
        """Oldest first."""
        account = self.accounts.get(user)
        return [] if account is None else self.open.of(account, symbol)

    def time_in(self, market: Market) -> int:
        """For the status of one of its orders."""
        return market.clock_ms(self.now_ms) if self.revision >= 2 else self.now_ms

    def emit(self, event: Event) -> None:
        self._events.append(event)

    def announce(self, market: Market) -> None:
        self.emit(MarketChanged(market))
        publishing.changed(market)

    def has_events(self) -> bool:
        return bool(self._events)

    def take_events(self) -> list[Event]:
        """Ends a command."""
        events = self._events
        self._events = []
        self.work = 0
        return events

    def number(self, order: Order) -> None:
        self.last_ref += 1
        order.ref = self.last_ref

    def requeue(self, order: Order) -> None:
        """Makes it the newest order in time priority."""
        if self.revision >= 2:
            self.requeued += 1
            order.own_details().entered = self.last_ref, self.requeued

    def accept(self, order: Order) -> None:
        self.number(order)
        order.updated_ms = self.time_in(order.market)
        self.index(order)
        self.emit(Accepted(order))

    def index(self, order: Order) -> None:
        self.orders.add(order)
        self.finished.pack_some()  # here, since no order that has ended can still change
        if not order.remaining:
            self.finished.add(order)
            return
        self.open.add(order)
        self.open_count += 1
        self._hold(order, order.remaining)
        if order.terms is not PLAIN:
            if order.terms.expire_ms:
                self._expiries_of(order)[order.terms.expire_ms, order.ref] = order
                self.expiring_count += 1
            elif order.terms.time_in_force == "DAY":
                order.market.day_orders[order.ref] = order

    def rest(self, order: Order) -> None:
        """Puts the order at the back of the queue at its price."""
        assert order.level is None
        assert min(order.remaining, order.price) > 0
        terms = order.terms
        if not terms.hidden:
            order.shown = min(terms.display, order.remaining) if terms.display else order.remaining
        order.market.side(order.is_buy).add(order)
        feed = order.market.feed
        if feed is not None and not order.is_feed:
            feed.join(order)
        if order.market.own_orders is not None:
            order.market.own_orders.add(order)
        publishing.order_changed(order, ADD, order.shown)

    def lift(self, order: Order) -> None:
        """Takes a resting order out of the book."""
        order.market.side(order.is_buy).remove(order)
        feed = order.market.feed
        if feed is not None and not order.is_feed:
            feed.leave(order)
        if order.market.own_orders is not None:
            order.market.own_orders.remove(order)
        shown, order.shown = order.shown, 0
        publishing.order_changed(order, CANCEL, shown)

    def set_aside(self, order: Order) -> None:
        """Hides an open order from the checks until `put_back`. Nobody is told."""
        if not order.dormant:
            order.market.side(order.is_buy).remove(order)
        self._hold(order, -order.remaining)
        self.open.remove(order)
        self.open_count -= 1

    def put_back(self, order: Order, ahead: Order | None) -> None:
        self.open_count += 1
        self.open.add(order)
        self._hold(order, order.remaining)
        if not order.dormant:
            order.market.side(order.is_buy).add(order)
            assert order.level is not None
            order.level.move(order, ahead)

    def restate(
        self, order: Order, price: int, quantity: int, dormant: bool, terms: Terms | None = None
    ) -> None:
        """Changes an order that is not in the book, and what is held for it."""
        self._hold(order, -order.remaining)
        order.change(price, quantity)
        if terms is not None:
            order.own_details().terms = terms
        order.dormant = dormant
        order.remaining = quantity - order.filled
        order.updated_ms = self.time_in(order.market)
        self._hold(order, order.remaining)

    def shrink(self, order: Order, by: int) -> None:
        """Keeps the order's place. An iceberg gives up its reserve first."""
        order.change(order.price, order.quantity - by)
        shown = max(order.shown - (order.remaining - by), 0)
        self._reduce(order, by, shown)
        publishing.order_changed(order, MODIFY, shown)

    def trade(self, taker: Order, maker: Order, price: int, quantity: int) -> None:
        """Traded, then the maker's Progress, and then the end of any other leg of either."""
        market = maker.market
        assert taker.is_buy != maker.is_buy
        assert min(price, quantity) > 0
        assert taker.accepts(price)
        assert maker.accepts(price)
        self.last_trade += 1
        self.work += 1
        market.set_last_price(price)
        maker_fill = self._fill(maker, taker, True, price, quantity)
        taker_fill = self._fill(taker, maker, False, price, quantity)
        time_ms = maker_fill.time_ms
        publishing.traded(market, Print(self.last_trade, time_ms, price, quantity, taker.is_buy))
        self.emit(Traded(taker, maker, taker_fill, maker_fill))
        if not maker.is_feed:
            self.emit(Progress(maker))
        if maker.terms is not PLAIN or taker.terms is not PLAIN:
            self.cancel_other_leg(maker)
            self.cancel_other_leg(taker)
        if market.stops.count and market.is_continuous:
            market.stops.trigger(price, price)

    def cancel(self, order: Order, reason: CancelReason) -> None:
        """Canceled, then Progress, and then the same for any other leg."""
        quantity = order.remaining
        if order.level is not None:
            self.lift(order)
        self._reduce(order, quantity, 0)
        if order.created_ms:
            order.own_details().cancel_reason = reason
        self.emit(Canceled(order, quantity, reason))
        self.emit(Progress(order))
        if order.terms is not PLAIN:
            self.cancel_other_leg(order)

    def cancel_each(self, orders: list[Order], reason: CancelReason) -> None:
        for order in orders:
            if order.remaining:  # or it has gone with its other leg
                self.cancel(order, reason)

    def cancel_other_leg(self, order: Order) -> None:
        other = pairs.unlink(order, self.funded)
        if other is not None:
            self.cancel(other, "OCO")

    def expire(self, expiries: "SortedDict[tuple[int, int], Order]", time_ms: int) -> None:
        while expiries and expiries.peekitem(0)[0][0] <= time_ms:
            self.cancel(expiries.peekitem(0)[1], "EXPIRED")

    def offered(self, order: Order) -> int:
        """For a trade that cannot be left undone. Past the limit, an iceberg is one slice."""
        return order.offered() if self.work < self.max_work else order.remaining

    def _fill(self, order: Order, other: Order, is_maker: bool, price: int, quantity: int) -> Fill:
        market = order.market
        fill = Fill(
            self.last_trade,
            market.clock_ms(self.now_ms),
            order.id,
            market,
            order.is_buy,
            is_maker,
            price,
            quantity,
            market.rules.maker_fee if is_maker else market.rules.taker_fee,
        )
        if not order.is_feed:
            self._settle(order, fill)
        order.filled += quantity
        order.filled_value += price * quantity
        shown = min(quantity, order.shown)
        self._reduce(order, quantity, shown)
        publishing.order_traded(order, shown, other)
        if order.level is not None and not order.shown and not order.terms.hidden:
            self.lift(order)  # an iceberg's next slice goes to the back
            self.rest(order)
        return fill

    def _settle(self, order: Order, fill: Fill) -> None:
        rules = order.market.rules
        if rules.fees_in_quote:
            fill.quote_fee = fees.charge(order, fill)
        if rules.t_plus_one and order.is_buy:
            holdings.note_purchase(order.account, fill)
        order.account.record(fill, keeps_basis=self.revision >= 2)
        if self.funded:
            funds.settle(order, fill)
        if not order.filled:
            self.matched_count += 1

    def _hold(self, order: Order, quantity: int) -> None:
        """A negative quantity releases."""
        if self.funded:
            funds.hold(order, quantity)
        elif order.market.rules.limits_sales and not order.is_buy:
            holdings.note_offer(order, quantity)

    def _reduce(self, order: Order, quantity: int, shown: int) -> None:
        """`shown` is how much of the quantity was on display."""
        assert 0 <= shown <= quantity <= order.remaining
        if not order.is_feed:
            self._hold(order, -quantity)
        order.remaining -= quantity
        order.updated_ms = self.time_in(order.market)
        level = order.level
        if level is not None:
            order.shown -= shown
            level.shown -= shown
            level.quantity -= quantity
            assert 0 <= level.shown <= level.quantity
        if not order.remaining:
            self._close(order)

    def _close(self, order: Order) -> None:
        if order.level is not None:
            self.lift(order)
        if order.is_feed:
            return
        if order.terms is not PLAIN:
            order.market.day_orders.pop(order.ref, None)
            if order.terms.expire_ms:
                del self._expiries_of(order)[order.terms.expire_ms, order.ref]
                self.expiring_count -= 1
            if order.dormant:
                order.market.stops.discard(order)
        if order.market.rules.min_fee:
            order.market.commissions.pop(order.ref, None)
        self.open.remove(order)
        self.open_count -= 1
        assert 0 <= order.account.open_count <= self.open_count
        self.finished.add(order)

    def _expiries_of(self, order: Order) -> "SortedDict[tuple[int, int], Order]":
        feed = order.market.feed
        return self.expiries if feed is None else feed.expiries
