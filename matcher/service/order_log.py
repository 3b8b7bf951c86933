"""A line for each order and trade, at the level `debug`, once its step is in the journal."""

import logging
from collections.abc import Callable

from matcher.engine.events import Event, Traded
from matcher.reporting.order_entry import OrderEntry
from protocol.model.command_rows import orders_of, place_of
from protocol.model.commands import AnyCommand, StatelessPlace
from protocol.model.order_commands import Place

log = logging.getLogger(__name__)


class OrderLog:
    def __init__(self, order_entry: OrderEntry, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._events: list[Event] = []
        self._orders: list[tuple[Place, float]] = []
        order_entry.events = self._events

    def note(self, commands: list[AnyCommand], arrived_s: float) -> None:
        self._orders += [(order, arrived_s) for each in commands for order in orders_of(each)]
        stateless = [each.order for each in commands if isinstance(each, StatelessPlace)]
        self._orders += [(place_of(order), arrived_s) for order in stateless]

    def write(self) -> None:
        now_s = self._clock()
        for order, arrived_s in self._orders:
            log.debug(
                "Order received: orderId=%s, userId=%s, symbol=%s, latency=%.0fμs",
                *(order.order_id, order.user, order.symbol, 1e6 * (now_s - arrived_s)),
            )
        for event in self._events:
            if isinstance(event, Traded):
                fill, market = event.taker_fill, event.taker.market
                log.debug(
                    "Trade executed: tradeId=%d, price=%s, qty=%s, symbol=%s, taker=%s, maker=%s",
                    *(fill.trade, market.tick.text(fill.price), market.lot.text(fill.quantity)),
                    *(market.symbol, event.taker.id, event.maker.id),
                )
        self._orders.clear()
        self._events.clear()


def if_wanted(order_entry: OrderEntry, clock: Callable[[], float]) -> OrderLog | None:
    return OrderLog(order_entry, clock) if log.isEnabledFor(logging.DEBUG) else None
