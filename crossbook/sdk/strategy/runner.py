"""What a strategy knows of its orders and its markets. A subclass connects it to an exchange."""

import abc
import datetime as dt
import inspect
from decimal import Decimal
from typing import Any, Literal

from msgspec.structs import replace

from crossbook.sdk import requests
from crossbook.sdk.book_view import BookView, read_side
from crossbook.sdk.errors import CrossbookError, RefusedError
from crossbook.sdk.results import Amendment, Amount, Cancellation, Fill, Instrument, Report
from crossbook.sdk.session import ORDERS_PLACED
from crossbook.sdk.strategy.base import Strategy
from crossbook.sdk.strategy.order import Order
from crossbook.sdk.strategy.timers import DayTimers, Timers
from crossbook.sdk.strategy.wallet import Wallet
from marketdata.messages import StatusUpdate
from marketdata.rebuilding.local_book import EXACT

RequestType = Literal[
    "ORDER_REQUEST", "PAIR_REQUEST", "REPLACE_REQUEST", "CANCEL_REQUEST", "AMEND_REQUEST"
]
_STATUS_FIELDS = (
    "phase",
    "cancels_allowed",
    "previous_close",
    "lower_limit",
    "upper_limit",
    "feed_date",
    "incomplete",
)


class Runner(abc.ABC):
    def __init__(self, strategy: Strategy, user: str, id_prefix: str, timers: DayTimers) -> None:
        for name in vars(Strategy):
            if name.startswith("on_") and inspect.iscoroutinefunction(getattr(strategy, name)):
                raise TypeError(f"{name} must be a plain function, and not async")
        self.strategy = strategy
        self.timers = timers
        self.wallet = Wallet()
        self.currency = ""
        self.is_stopped = False
        self._user = user
        self._id_prefix = id_prefix
        self._placed = 0
        self._open: dict[str, Order] = {}
        self._instruments: dict[str, Instrument] = {}
        self._statuses: dict[str, dict[str, Any]] = {}
        vars(strategy)["_runner"] = self

    @abc.abstractmethod
    def now_us(self) -> int: ...

    @abc.abstractmethod
    def zone(self) -> dt.tzinfo: ...

    @abc.abstractmethod
    def steady_us(self) -> int: ...

    @abc.abstractmethod
    def timers_and_time(self, steady: bool) -> tuple[Timers, int]: ...

    @abc.abstractmethod
    def book(self, symbol: str) -> BookView: ...

    @abc.abstractmethod
    def send(self, orders: list[Order], kind: RequestType, fields: dict[str, Any]) -> None:
        """Must not call the strategy."""

    def stop(self) -> None:
        self.is_stopped = True

    def now(self) -> dt.datetime:
        seconds, us = divmod(self.now_us(), 1_000_000)
        return dt.datetime.fromtimestamp(seconds, self.zone()).replace(microsecond=us)

    def note_time(self, error: Exception) -> None:
        time = self.now().replace(tzinfo=None).isoformat(" ", "milliseconds")
        error.add_note(f"The feed time was {time}.")

    def detach(self) -> None:
        """So that the strategy can be pickled, and keeps no engine alive."""
        vars(self.strategy).pop("_runner", None)

    def overrides(self, callback: str) -> bool:
        found = getattr(self.strategy, callback)
        return getattr(found, "__func__", None) is not getattr(Strategy, callback)

    def place(
        self,
        order_id: str | None,
        symbol: str,
        side: str,
        quantity: Amount | None,
        price: Amount | None,
        options: requests.OrderOptions,
    ) -> Order:
        order, fields = self._new(symbol, side, order_id, quantity, price, options)
        self._place([order], "ORDER_REQUEST", fields)
        return order

    def place_pair(
        self,
        symbol: str,
        side: str,
        quantity: Amount,
        first: requests.Leg,
        second: requests.Leg,
        pair_id: str | None,
    ) -> tuple[Order, Order]:
        fields: dict[str, Any] = {"pairId": pair_id}
        one, fields["first"] = self._new(symbol, side, *requests.split_leg(first, quantity))
        other, fields["second"] = self._new(symbol, side, *requests.split_leg(second, quantity))
        if one.order_id == other.order_id:
            raise ValueError("each order of a pair needs its own order_id")
        one.paired_with, other.paired_with = other, one
        self._place([one, other], "PAIR_REQUEST", fields)
        return one, other

    def replace(
        self,
        old: Order,
        order_id: str | None,
        quantity: Amount | None,
        price: Amount | None,
        options: requests.OrderOptions,
    ) -> Order:
        order, fields = self._new(old.symbol, old.side, order_id, quantity, price, options)
        self._place([order], "REPLACE_REQUEST", fields | {"cancelOrderId": old.order_id})
        return order

    def cancel(self, order_id: str) -> None:
        order = self._open.get(order_id)
        if order is not None and not order.is_canceling:
            order.is_canceling = True
            self.send([order], "CANCEL_REQUEST", {"orderId": order_id})

    def amend(
        self,
        order_id: str,
        price: Amount | None,
        quantity: Amount | None,
        stop_price: Amount | None,
    ) -> None:
        if order := self._open.get(order_id):
            fields = requests.amend(order_id, None, price, quantity, stop_price)
            self.send([order], "AMEND_REQUEST", fields)

    def open_orders(self, symbol: str | None) -> list[Order]:
        return [each for each in self._open.values() if symbol in (None, each.symbol)]

    def instrument(self, symbol: str) -> Instrument:
        if symbol not in self._instruments:
            raise CrossbookError("UNKNOWN_SYMBOL", f"symbol {symbol} is not listed yet")
        return self._instruments[symbol]

    def sellable(self, symbol: str) -> Decimal:
        wallet = self.wallet
        left = EXACT.subtract(wallet.position(symbol), wallet.bought_today.get(symbol, 0))
        for order in self.open_orders(symbol):
            if order.side == "SELL" and not _is_lesser_leg(order):
                left = EXACT.subtract(left, order.remaining)
        return max(left, Decimal(0))

    def cash(self, currency: str | None) -> Decimal:
        return self.wallet.cash.get(currency or self.currency, Decimal(0))

    def take_instrument(self, instrument: Instrument) -> None:
        self._instruments[instrument.symbol] = instrument

    def take_status(self, status: StatusUpdate[Decimal]) -> bool:
        """Whether it is news for `on_phase`. An auction's indication is not."""
        symbol = status.symbol
        fields = {name: getattr(status, name) for name in _STATUS_FIELDS}
        before = self._statuses.get(symbol)
        if fields == before:
            return False
        self._statuses[symbol] = fields
        self._instruments[symbol] = replace(self._instruments[symbol], auction=None, **fields)
        if status.phase == "CLOSED" or (before and before["feed_date"] != status.feed_date):
            self.wallet.bought_today.pop(symbol, None)
        return True

    def take_report(self, report: Report) -> None:
        order = self._open.get(report.order_id)
        if order is None:
            return
        if isinstance(report, Fill):
            order.filled_quantity = EXACT.add(order.filled_quantity, report.quantity)
            order.quantity = max(order.quantity, order.filled_quantity)
            self.wallet.count(report, self.instrument(report.symbol))
            self.strategy.on_fill(report)
        elif isinstance(report, Cancellation):
            order.reason = report.reason
            order.quantity = EXACT.add(order.filled_quantity, report.canceled_quantity)
        elif report.status != "REJECTED":  # `take_refusal` has that
            order.status, order.avg_price = report.status, report.avg_price
            order.filled_quantity = report.filled_quantity
            self._changed(order)

    def take_amendment(self, order: Order, amendment: Amendment) -> None:
        order.price, order.quantity = amendment.price, amendment.quantity

    def take_refusal(self, order: Order, kind: RequestType, error: RefusedError) -> None:
        if kind == "CANCEL_REQUEST":
            order.is_canceling = False
        elif kind in ORDERS_PLACED:
            order.status, order.reason = "REJECTED", error.code
            self._changed(order)
        self.strategy.on_refusal(order, error)

    def _new(
        self,
        symbol: str,
        side: str,
        order_id: str | None,
        quantity: Amount | None,
        price: Amount | None,
        options: requests.OrderOptions,
    ) -> tuple[Order, dict[str, Any]]:
        self._placed += 1
        order_id = f"{self._id_prefix}{self._placed}" if order_id is None else str(order_id)
        if order_id in self._open:
            raise ValueError(f"order_id {order_id} is that of an open order")
        is_by_amount = quantity is None and options.get("quote_quantity") is not None
        size = None if is_by_amount else read_amount("quantity", quantity)
        limit = None if price is None else read_amount("price", price)
        order = Order(
            order_id, symbol, read_side(side), size or Decimal(0), limit, self.book(symbol)
        )
        return order, requests.order(
            order_id, self._user, symbol, order.side, size, limit, **options
        )

    def _place(self, orders: list[Order], kind: RequestType, fields: dict[str, Any]) -> None:
        self.send(orders, kind, fields)
        for order in orders:
            self._open[order.order_id] = order

    def _changed(self, order: Order) -> None:
        if not order.is_open:
            order.is_canceling = False
            del self._open[order.order_id]
        self.strategy.on_order(order)


def _is_lesser_leg(order: Order) -> bool:
    """A pair holds only what its larger order needs."""
    other = order.paired_with
    return other is not None and (order.remaining, order.order_id) < (
        other.remaining,
        other.order_id,
    )


def followed_symbols(strategy: Strategy) -> list[str]:
    symbols = strategy.symbols
    return [symbols] if isinstance(symbols, str) else list(dict.fromkeys(symbols))


def read_amount(name: str, amount: object) -> Decimal:
    try:
        number = amount if isinstance(amount, Decimal) else Decimal(str(amount))
        if number.is_finite():
            return number
    except ArithmeticError:
        pass
    raise ValueError(f"{name} is {amount!r}, and not a number")
