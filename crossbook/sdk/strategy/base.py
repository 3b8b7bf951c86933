"""The class that users derive from."""

import datetime as dt
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Unpack

from crossbook.sdk.book_view import BookView
from crossbook.sdk.errors import CrossbookError, RefusedError
from crossbook.sdk.requests import Leg, OrderOptions
from crossbook.sdk.results import Amount, Fill, Instrument
from crossbook.sdk.strategy.order import Order
from crossbook.sdk.strategy.timers import Callback, Timer
from marketdata.messages import L3Event, L3Snapshot, StatusUpdate, TradePush

if TYPE_CHECKING:
    from crossbook.sdk.strategy.runner import Runner


class _NoRunner:
    def __get__(self, strategy: object, kind: object) -> "Runner":
        if strategy is None:
            raise AttributeError("_runner")
        raise CrossbookError("NOT_RUNNING", "the strategy is not running: do this in on_start")


class Strategy:
    """A trading program that runs unchanged in `backtest` and in `crossbook strategy run`.

    Override the callbacks that you need. They run one at a time, and must not wait. Class
    attributes are its parameters: `MyStrategy(size=200)` sets one, as `--set size=200` does.
    """

    symbols: Sequence[str] = ()  # those that it follows. By default, all.
    _runner = _NoRunner()

    def __init__(self, **parameters: object) -> None:
        for name, value in parameters.items():
            if not is_parameter(type(self), name):
                raise TypeError(f"{type(self).__name__} has no parameter {name}")
            setattr(self, name, value)

    def on_start(self) -> None:
        """Once, before anything else."""

    def on_book(self, book: BookView) -> None:
        """The book has changed, at any depth."""

    def on_l3(self, update: L3Event[Decimal] | L3Snapshot[Decimal]) -> None:
        """One order has changed. Live, a snapshot comes first, and again after a break."""

    def on_trade(self, trade: TradePush[Decimal]) -> None:
        """Any trade in the market, its own too."""

    def on_phase(self, status: StatusUpdate[Decimal]) -> None:
        """A symbol's phase, day or price limits have changed, or are first known."""

    def on_order(self, order: Order) -> None:
        """One of its orders was accepted, rejected, amended, filled or cancelled."""

    def on_fill(self, fill: Fill) -> None:
        """Its position and its cash already count the fill."""

    def on_refusal(self, order: Order, error: RefusedError) -> None:
        """The exchange refused the order, or a cancel or an amend of it."""

    def on_stop(self) -> None:
        """Once, at the end. Live, orders that are still open afterwards are cancelled."""

    def order(
        self,
        symbol: str,
        side: str,
        quantity: Amount | None = None,
        price: Amount | None = None,
        *,
        order_id: str | None = None,
        **options: Unpack[OrderOptions],
    ) -> Order:
        """Sends it, and does not wait for the answer. The options are those of `Client.order`."""
        return self._runner.place(order_id, symbol, side, quantity, price, options)

    def order_pair(
        self,
        symbol: str,
        side: str,
        quantity: Amount,
        first: Leg,
        second: Leg,
        *,
        pair_id: str | None = None,
    ) -> tuple[Order, Order]:
        """Two orders, of which one cancels the other, as in `Client.order_pair`."""
        return self._runner.place_pair(symbol, side, quantity, first, second, pair_id)

    def replace(
        self,
        order: Order,
        quantity: Amount | None = None,
        price: Amount | None = None,
        *,
        order_id: str | None = None,
        **options: Unpack[OrderOptions],
    ) -> Order:
        """Gives the new order, on the same side. If that is rejected, the old one is untouched."""
        return self._runner.replace(order, order_id, quantity, price, options)

    def cancel(self, order: Order | str) -> None:
        """Does nothing if the order has ended, or a cancel is already on its way."""
        self._runner.cancel(order if isinstance(order, str) else order.order_id)

    def amend(
        self,
        order: Order | str,
        *,
        price: Amount | None = None,
        quantity: Amount | None = None,
        stop_price: Amount | None = None,
    ) -> None:
        """`quantity` is the new total. Does nothing if the order has ended."""
        order_id = order if isinstance(order, str) else order.order_id
        self._runner.amend(order_id, price, quantity, stop_price)

    def cancel_all(self, symbol: str | None = None) -> None:
        for order in self._runner.open_orders(symbol):
            self._runner.cancel(order.order_id)

    def book(self, symbol: str) -> BookView:
        """Always the same object, with its own orders in it. Empty until the symbol is listed."""
        return self._runner.book(symbol)

    def instrument(self, symbol: str) -> Instrument:
        """Its tick, lot, fees, phase and limits. Raises CrossbookError until it is listed."""
        return self._runner.instrument(symbol)

    def open_orders(self, symbol: str | None = None) -> list[Order]:
        """Oldest first, those not yet answered included."""
        return self._runner.open_orders(symbol)

    def position(self, symbol: str) -> Decimal:
        """Negative if it is short."""
        return self._runner.wallet.position(symbol)

    def sellable(self, symbol: str) -> Decimal:
        """The position less its open sells and, under T+1, less what it has bought today."""
        return self._runner.sellable(symbol)

    def cash(self, currency: str | None = None) -> Decimal:
        """After fees, and with what open buys hold. By default in the currency that it trades."""
        return self._runner.cash(currency)

    def now(self) -> dt.datetime:
        """By the market's clock, and in its time zone."""
        return self._runner.now()

    def now_ms(self) -> int:
        """Since 1970, like the times in fills and trades."""
        return self._runner.now_us() // 1_000

    def steady_s(self) -> float:
        """For timing. Live it is the machine's steady clock, and in a backtest the market's."""
        return self._runner.steady_us() / 1e6

    def at(self, time: str | dt.time, callback: Callback) -> Timer:
        """Each day at that time, after the market's events of that time."""
        runner = self._runner
        return runner.timers.daily(_day_us(time), runner.now_us(), _checked(callback))

    def after(self, seconds: float, callback: Callback, *, steady: bool = False) -> Timer:
        """Once. A `steady` timer goes by `steady_s`, so it runs on while a replay is paused."""
        timers, now_us = self._runner.timers_and_time(steady)
        return timers.once(now_us + _span_us(seconds), _checked(callback))

    def every(self, seconds: float, callback: Callback, *, steady: bool = False) -> Timer:
        """Over and over. In a backtest, from each day's first order to its end."""
        timers, now_us = self._runner.timers_and_time(steady)
        return timers.every(_span_us(seconds), now_us, _checked(callback))

    def stop(self) -> None:
        """Ends the run once this callback has returned."""
        self._runner.stop()


def is_parameter(kind: type[Strategy], name: str) -> bool:
    if name.startswith("_"):
        return False
    if hasattr(kind, name):
        return not (callable(getattr(kind, name)) or isinstance(getattr(kind, name), property))
    return any(name in getattr(each, "__annotations__", ()) for each in kind.__mro__)


def _checked(callback: Callback) -> Callback:
    if not callable(callback):
        raise TypeError(f"a timer needs a function, such as self.quote, and not {callback!r}")
    return callback


def _span_us(seconds: float) -> int:
    if not 1e-6 <= float(seconds) < math.inf:
        raise ValueError(f"seconds is {seconds!r}, and must be a microsecond or more")
    return round(float(seconds) * 1e6)


def _day_us(time: str | dt.time) -> int:
    try:
        read = time
        if not isinstance(read, dt.time):
            read = dt.time.fromisoformat(f"0{read}" if read[1:2] == ":" else read)
    except (TypeError, ValueError):
        raise ValueError(f'{time!r} is not a time like "10:00:00" or "09:30:00.250"') from None
    if read.tzinfo is not None:
        raise ValueError(f"{time} names a time zone, but a timer goes by the market's own")
    return ((read.hour * 60 + read.minute) * 60 + read.second) * 1_000_000 + read.microsecond
