"""Every order that the engine knows, and the few ways in which one can change."""

from collections import deque

from matcher.engine.accounts import Account
from matcher.engine.events import Accepted, Canceled, CancelReason, Event, Progress, Traded
from matcher.engine.orders import Order
from protocol.limits import EngineLimits


class Ledger:
    def __init__(self) -> None:
        self.now_ms = 0
        self.orders: dict[str, Order] = {}
        self.finished: deque[Order] = deque()  # oldest first
        self.accounts: dict[str, Account] = {}
        self.open_count = 0
        self.last_ref = 0
        self.last_trade = 0
        self.matched_count = 0  # orders that have traded at all
        self._events: list[Event] = []
        self.set_limits(EngineLimits())

    def set_limits(self, limits: EngineLimits) -> None:
        self.limits = limits
        self.max_open = limits.open_orders
        self._max_finished = limits.finished_orders
        self._forget_oldest()

    def emit(self, event: Event) -> None:
        self._events.append(event)

    def take_events(self) -> list[Event]:
        events = self._events
        self._events = []
        return events

    def accept(self, order: Order) -> None:
        self.last_ref += 1
        order.ref = self.last_ref
        order.updated_ms = self.now_ms
        self.index(order)
        self.emit(Accepted(order))

    def index(self, order: Order) -> None:
        self.orders[order.id] = order
        if order.remaining:
            order.account.open[order.id] = order
            self.open_count += 1
        else:
            self.finished.append(order)

    def trade(self, taker: Order, maker: Order, price: int, quantity: int) -> None:
        """Traded, then the maker's Progress."""
        self.last_trade += 1
        maker.market.last_price = price
        self._fill(maker, price, quantity)
        self._fill(taker, price, quantity)
        self.emit(Traded(self.last_trade, taker, maker, price, quantity))
        self.emit(Progress(maker))

    def cancel(self, order: Order, reason: CancelReason) -> None:
        """Canceled, then Progress."""
        quantity = order.remaining
        self._reduce(order, quantity)
        self.emit(Canceled(order, quantity, reason))
        self.emit(Progress(order))

    def _fill(self, order: Order, price: int, quantity: int) -> None:
        if not order.filled:
            self.matched_count += 1
        order.filled += quantity
        order.filled_value += price * quantity
        self._reduce(order, quantity)

    def _reduce(self, order: Order, quantity: int) -> None:
        order.remaining -= quantity
        order.updated_ms = self.now_ms
        level = order.level
        if level is not None:
            level.quantity -= quantity
        if order.remaining:
            return
        if level is not None:
            order.market.side(order.is_buy).remove(order)
        del order.account.open[order.id]
        self.open_count -= 1
        self.finished.append(order)
        self._forget_oldest()

    def _forget_oldest(self) -> None:
        while len(self.finished) > self._max_finished:
            del self.orders[self.finished.popleft().id]
