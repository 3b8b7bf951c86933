"""What the engine did. An event copies whatever may change before it is read."""

from typing import Literal

from mypy_extensions import mypyc_attr

from matcher.engine.orders import Order
from protocol.messages import Status

CancelReason = Literal["REQUESTED", "UNFILLED", "DISCONNECTED"]


@mypyc_attr(acyclic=True)
class Event:
    pass


@mypyc_attr(acyclic=True)
class Accepted(Event):
    def __init__(self, order: Order) -> None:
        self.order = order


@mypyc_attr(acyclic=True)
class Traded(Event):
    def __init__(self, number: int, taker: Order, maker: Order, price: int, quantity: int) -> None:
        self.number = number
        self.taker = taker
        self.maker = maker
        self.price = price
        self.quantity = quantity

    def buy_and_sell(self) -> tuple[Order, Order]:
        return (self.taker, self.maker) if self.taker.is_buy else (self.maker, self.taker)


@mypyc_attr(acyclic=True)
class Canceled(Event):
    def __init__(self, order: Order, quantity: int, reason: CancelReason) -> None:
        self.order = order
        self.quantity = quantity
        self.reason: CancelReason = reason


@mypyc_attr(acyclic=True)
class Progress(Event):
    """Where an order stands. It closes each run of events about that order."""

    def __init__(self, order: Order) -> None:
        self.order = order
        self.status: Status = order.status()
        self.filled = order.filled
        self.filled_value = order.filled_value
        self.time_ms = order.updated_ms
