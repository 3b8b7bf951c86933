"""Runs a strategy against a gateway."""

import contextlib
import datetime as dt
import functools
import itertools
import logging
import secrets
import time
import zoneinfo
from collections import deque
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

import msgspec
import trio

from crossbook.sdk.client import Client
from crossbook.sdk.errors import CrossbookError, RefusedError
from crossbook.sdk.livebook import LiveBook
from crossbook.sdk.marketdata import MarketData
from crossbook.sdk.results import Account, Amendment, Instrument, Report
from crossbook.sdk.session import ORDERS_PLACED, Request
from crossbook.sdk.strategy.base import Strategy
from crossbook.sdk.strategy.market_clock import MarketClock
from crossbook.sdk.strategy.order import Order
from crossbook.sdk.strategy.runner import RequestType, Runner, followed_symbols
from crossbook.sdk.strategy.timers import NEVER_US, DayTimers, Timers
from marketdata.messages import L3Event, L3Snapshot, StatusUpdate, StreamReset, TradePush, Update
from marketdata.topics import Topic
from protocol.errors import PASSING_CODES
from protocol.net.tasks import running

log = logging.getLogger(__name__)
_LISTING_S = 0.2
_CLOCK_S = 0.02
_LEAVING_S = 5.0
_COMPARED_LEVELS = 10


class LiveRunner(Runner):
    def __init__(
        self, strategy: Strategy, client: Client, market_data: MarketData, cash: Decimal
    ) -> None:
        """`cash` is what it starts with where accounts hold no funds."""
        self._timer_set = trio.Event()
        timers = DayTimers(self._wake_timers)
        super().__init__(strategy, client._named(None), f"{secrets.token_hex(6)}-", timers)
        self._client = client
        self._market_data = market_data
        self._cash = cash
        self._clock = MarketClock(timers, lambda: not self.is_stopped)
        self._steady_timers = Timers(self._wake_timers)
        self._wanted = followed_symbols(strategy)
        self._followed: list[str] = []
        self._books: dict[str, LiveBook] = {}
        self._changed_book: LiveBook | None = None  # since `on_book` was last called
        self._updates_seen = 0
        self._refusals: deque[Callable[[], None]] = deque()
        self._unanswered = 0
        self._has_sent = False
        self._ending = trio.Event()

    async def run(self) -> None:
        """Until `stop`. Its open orders are cancelled however it ends."""
        try:
            await self._start()
            async with contextlib.AsyncExitStack() as tasks:
                await tasks.enter_async_context(running(self._follow_reports))
                followers = self._follow_market, self._follow_listings, self._follow_feed_clocks
                async with contextlib.AsyncExitStack() as market_tasks:
                    for task in (*followers, self._run_timers):
                        await market_tasks.enter_async_context(running(task))
                    await self._ending.wait()
                self.strategy.on_stop()
                with trio.move_on_after(_LEAVING_S):
                    await self._settled()
                    for order in self.open_orders(None):
                        self.cancel(order.order_id)
                    await self._settled()
        except Exception as error:
            self.note_time(error)
            raise
        finally:
            await self._cancel_what_is_left()
            self.detach()

    def stop(self) -> None:
        super().stop()
        self._ending.set()

    def now_us(self) -> int:
        clock = self._clock
        return clock.now_us if clock.feed_us else max(clock.now_us, time.time_ns() // 1_000)

    def steady_us(self) -> int:
        return time.monotonic_ns() // 1_000

    def timers_and_time(self, steady: bool) -> tuple[Timers, int]:
        return (self._steady_timers, self.steady_us()) if steady else (self.timers, self.now_us())

    def zone(self) -> dt.tzinfo:
        return self._clock.zone

    def book(self, symbol: str) -> LiveBook:
        if symbol not in self._books:
            if self._wanted and symbol not in self._wanted:
                raise ValueError(f"{symbol} is not among its symbols: {', '.join(self._wanted)}")
            self._books[symbol] = LiveBook(Topic(symbol, "l3", 0, ""), None)
        return self._books[symbol]

    def cash(self, currency: str | None) -> Decimal:
        is_known = self._account.funded or (currency or self.currency) in self.wallet.cash
        return super().cash(currency) if is_known else self._cash

    def send(self, orders: list[Order], kind: RequestType, fields: dict[str, Any]) -> None:
        def answered() -> None:
            self._unanswered -= 1
            if isinstance(request.error, RefusedError):
                self._refusals += [
                    functools.partial(self._refused, order, kind, request.error) for order in orders
                ]
            elif request.error is None and kind in ORDERS_PLACED:
                for order, ack in zip(orders, request.replies, strict=False):
                    order.order_ref = ack["orderRef"]
            elif request.error is None and kind == "AMEND_REQUEST":
                self.take_amendment(orders[0], msgspec.convert(request.replies[0], Amendment))

        request = Request(kind, fields, answered)
        self._client._connection.submit(request)
        self._unanswered += 1
        self._has_sent = True

    async def _start(self) -> None:
        self._account: Account = await self._client.account()
        if self._account.funded:
            self.wallet.cash = {name: each.total for name, each in self._account.balances.items()}
        await self._follow_new_listings()
        for symbol in self._wanted:
            if symbol not in self._followed:
                log.warning("waiting for %s to be listed", symbol)
        # So that `on_start` can read the books, and knows the time.
        first = [await self._market_data.next_update() for _ in list(self._market_data._unread)]
        for update in first:
            if isinstance(update, L3Event | L3Snapshot) and update.timestamp:
                self._clock.join(update.symbol, self._zone(update.symbol), update.timestamp * 1_000)
        news = [update for update in first if self._take(update)]
        self._see_machine_clock()
        self.strategy.on_start()
        for update in news:
            self._tell(update)
        self._tell_of_book()
        for symbol in self._followed:
            log.info("following %s", symbol)

    async def _follow_new_listings(self) -> list[str]:
        listed = await self._client.instruments()
        new = [
            each
            for each in listed
            if each.symbol not in self._followed
            and (not self._wanted or each.symbol in self._wanted)
        ]
        for instrument in new:
            self._list(instrument)
            for channel in ("status", "l3", "trades"):
                await self._market_data.subscribe(instrument.symbol, channel)
            self._followed.append(instrument.symbol)
        return [each.symbol for each in new]

    def _list(self, instrument: Instrument) -> None:
        account, wallet, symbol = self._account, self.wallet, instrument.symbol
        if symbol not in self._instruments:
            self.take_instrument(instrument)
            if account.funded and instrument.base in account.balances:
                wallet.positions[symbol] = account.balances[instrument.base].total
            elif not account.funded and symbol in account.positions:
                wallet.positions[symbol] = account.positions[symbol].quantity
        if not account.funded:
            wallet.cash.setdefault(instrument.quote, self._cash)
        if instrument.feed_date or not self.currency:
            self.currency = instrument.quote

    async def _follow_listings(self) -> None:
        """Ingest lists a symbol only when it begins to feed it."""
        while not self._wanted or len(self._followed) < len(self._wanted):
            await trio.sleep(_LISTING_S)
            with _unless_refused_for_now():
                for symbol in await self._follow_new_listings():
                    log.info("following %s", symbol)

    async def _follow_market(self) -> None:
        while not self.is_stopped:
            update = await self._market_data.next_update()
            self._updates_seen += 1
            if isinstance(update, L3Event | L3Snapshot) and update.timestamp:
                self._see_time(update, update.timestamp * 1_000)
            if self._take(update) and not self.is_stopped:
                self._tell(update)
            if not self._market_data._unread:
                self._tell_of_book()
            if self._has_sent:
                self._has_sent = False
                await trio.lowlevel.checkpoint()  # an order must not wait behind more updates

    def _see_time(self, update: L3Event[Decimal] | L3Snapshot[Decimal], time_us: int) -> None:
        if time_us != self._clock.feed_us.get(update.symbol):
            self._tell_of_book()
            self._clock.see(update.symbol, self._zone(update.symbol), time_us, is_passed=False)

    def _take(self, update: Update | StreamReset) -> bool:
        """Whether the strategy is to be told."""
        if isinstance(update, StatusUpdate):
            return self.take_status(update)
        if isinstance(update, StreamReset) and update.channel == "l3":
            self.book(update.symbol)._resequencer.reset(update.message)
        elif isinstance(update, L3Event | L3Snapshot):
            self.book(update.symbol)._resequencer.receive(update)
        return isinstance(update, L3Event | L3Snapshot | TradePush)

    def _tell(self, update: Update | StreamReset) -> None:
        if isinstance(update, StatusUpdate):
            self.strategy.on_phase(update)
        elif isinstance(update, TradePush):
            self.strategy.on_trade(update)
        elif isinstance(update, L3Event | L3Snapshot):
            book = self.book(update.symbol)
            if book is not self._changed_book:
                self._tell_of_book()
            self._changed_book = book
            self.strategy.on_l3(update)

    def _tell_of_book(self) -> None:
        """Once for all the changes that arrive together with one time, such as a sweep's."""
        book, self._changed_book = self._changed_book, None
        if book is not None and not self.is_stopped:
            self.strategy.on_book(book)

    async def _follow_feed_clocks(self) -> None:
        """Market data has no message for time that passes with no event, as up to `--until`."""
        for turn in itertools.count():
            await trio.sleep(_CLOCK_S)
            symbols, seen = self._clock.of_today(), self._updates_seen
            if not symbols or self.timers.next_us == NEVER_US:
                continue
            symbol = symbols[turn % len(symbols)]
            with _unless_refused_for_now():
                there, here = await self._client.book(symbol, _COMPARED_LEVELS), self.book(symbol)
                levels = here.bids(_COMPARED_LEVELS), here.asks(_COMPARED_LEVELS)
                is_quiet = seen == self._updates_seen and not self._market_data._unread
                if is_quiet and levels == (list(there.bids), list(there.asks)):
                    time_us = there.timestamp * 1_000
                    self._clock.see(symbol, self._zone(symbol), time_us, is_passed=True)

    async def _run_timers(self) -> None:
        """Those that go by the machine's clocks."""
        steady = self._steady_timers
        while not self.is_stopped:
            self._timer_set = trio.Event()
            if steady.next_us <= (now_us := self.steady_us()):
                steady.run_next(now_us)
            self._see_machine_clock()
            wait_us = min(steady.next_us - self.steady_us(), round(_LISTING_S * 1e6))
            if self._followed and not self._clock.feed_us:
                wait_us = min(wait_us, self.timers.next_us - self.now_us())
            with trio.move_on_after(max(wait_us, 0) / 1e6):
                await self._timer_set.wait()

    def _see_machine_clock(self) -> None:
        if self._followed and not self._clock.feed_us:
            self._clock.see_machine(self._zone(self._followed[0]))

    def _wake_timers(self, due_us: int) -> None:
        self._timer_set.set()

    def _zone(self, symbol: str) -> zoneinfo.ZoneInfo:
        return zoneinfo.ZoneInfo(self.instrument(symbol).timezone)

    async def _follow_reports(self) -> None:
        connection = self._client._connection
        while True:
            if connection.session.unread:
                await self._take_next_report()
            elif self._refusals:
                self._refusals.popleft()()
            elif connection.session.failure:
                raise connection.session.failure
            else:
                await connection.changed.wait()

    async def _take_next_report(self) -> None:
        report: Report = await self._client.next_report()
        order = self._open.get(report.order_id)
        if order is not None and order.symbol not in self._instruments:
            for each in await self._client.instruments():  # it traded the moment it was listed
                if each.symbol == order.symbol:
                    self._list(each)
        self.take_report(report)

    def _refused(self, order: Order, kind: RequestType, error: RefusedError) -> None:
        if error.code != "ORDER_FINISHED":
            what = kind.removesuffix("_REQUEST").lower()
            log.warning("%s: the %s %s was refused: %s", order.symbol, what, order.order_id, error)
        self.take_refusal(order, kind, error)

    async def _settled(self) -> None:
        while self._unanswered or self._refusals or self._client._connection.session.unread:
            await trio.sleep(_CLOCK_S)

    async def _cancel_what_is_left(self) -> None:
        left = dict(self._open)
        with trio.move_on_after(_LEAVING_S, shield=True):
            for order_id in list(left):
                try:
                    await self._client.cancel(order_id)
                except CrossbookError as error:
                    if error.code not in ("ORDER_FINISHED", "UNKNOWN_ORDER"):
                        continue
                del left[order_id]
        for order_id in left:
            log.warning("order %s could not be cancelled, and may still be open", order_id)


@contextlib.contextmanager
def _unless_refused_for_now() -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        if error.code not in PASSING_CODES:
            raise
