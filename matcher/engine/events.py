"""What the engine did. An event copies whatever may change before it is read.

Most die before the next is made, so each class keeps one spare to save the allocator a trip.
"""

from typing import Literal

from mypy_extensions import mypyc_attr

from marketdata.tape import Bar
from matcher.engine.accounts import Fill
from matcher.engine.market import Market
from matcher.engine.orders import Order
from protocol.model.messages import Status

CancelReason = Literal[
    "REQUESTED",
    "CANCEL_ALL",
    "DISCONNECTED",
    "UNFILLED",
    "EXPIRED",
    "SELF_TRADE",
    "WOULD_TRADE",
    "INSUFFICIENT_FUNDS",
    "PRICE_LIMIT",
    "TRADE_LIMIT",
    "DELISTED",
    "OCO",
]


@mypyc_attr(acyclic=True)
class Event:
    pass


@mypyc_attr(acyclic=True, free_list_len=1)
class Accepted(Event):
    def __init__(self, order: Order, is_repeat: bool = False) -> None:
        self.order = order
        self.is_repeat = is_repeat
        self.time_ms = order.updated_ms


@mypyc_attr(acyclic=True, free_list_len=1)
class Amended(Event):
    def __init__(self, order: Order, kept_place: bool) -> None:
        self.order = order
        self.price = order.price
        self.quantity = order.quantity
        self.stop_price = order.terms.amended_stop_price  # empty until an amend has moved it
        self.kept_place = kept_place
        self.former_id = ""  # its client order id, if that has changed


@mypyc_attr(acyclic=True, free_list_len=1)
class Traded(Event):
    def __init__(self, taker: Order, maker: Order, taker_fill: Fill, maker_fill: Fill) -> None:
        self.taker = taker
        self.maker = maker
        self.taker_fill = taker_fill
        self.maker_fill = maker_fill

    @property
    def number(self) -> int:
        return self.taker_fill.trade

    @property
    def price(self) -> int:
        return self.taker_fill.price

    @property
    def quantity(self) -> int:
        return self.taker_fill.quantity

    def buy_and_sell(self) -> tuple[Order, Order]:
        return (self.taker, self.maker) if self.taker.is_buy else (self.maker, self.taker)


@mypyc_attr(acyclic=True, free_list_len=1)
class Canceled(Event):
    def __init__(self, order: Order, quantity: int, reason: CancelReason) -> None:
        self.order = order
        self.quantity = quantity
        self.reason: CancelReason = reason


@mypyc_attr(acyclic=True, free_list_len=1)
class Progress(Event):
    """Where an order stands. It closes each run of events about that order."""

    def __init__(self, order: Order) -> None:
        self.order = order
        self.status: Status = order.status()
        self.filled = order.filled
        self.filled_value = order.filled_value
        self.time_ms = order.updated_ms


@mypyc_attr(acyclic=True)
class MarketChanged(Event):
    """Its phase, its day or its rules."""

    def __init__(self, market: Market) -> None:
        self.market = market


@mypyc_attr(acyclic=True)
class CandlesImported(Event):
    def __init__(self, market: Market, bars: list[Bar]) -> None:
        self.market = market
        self.bars = bars
