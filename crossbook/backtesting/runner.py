"""Runs a strategy through recorded days. Nothing in it reads a clock, so a run repeats exactly.

At any one time, the feed's events come first, then messages, then the strategy's timers.
"""

import dataclasses
import datetime as dt
import functools
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import msgspec

from crossbook.backtesting.recorder import Recorder
from crossbook.backtesting.replayed_book import ReplayedBook
from crossbook.backtesting.result import BacktestResult
from crossbook.backtesting.venue import USER, Acceptance, Answer, Venue
from crossbook.sdk import results
from crossbook.sdk.errors import CrossbookError, RefusedError
from crossbook.sdk.session import ORDERS_PLACED
from crossbook.sdk.strategy.base import Strategy
from crossbook.sdk.strategy.order import Order
from crossbook.sdk.strategy.runner import RequestType, Runner
from crossbook.sdk.strategy.timers import NEVER_US, Callback, DayTimers, Timers
from marketdata.ingest.files.days import Day
from marketdata.messages import StatusUpdate
from matcher.engine.market import Market
from matcher.playback.track import Listener
from matcher.reporting import queries
from protocol.errors import RefusalError
from protocol.model.feed import FeedAction, Mark, midnight_ms
from protocol.model.instruments import Instrument
from protocol.model.messages import InstrumentInfo

Delays = Callable[[], int] | None
Blocks = Callable[[Day], Iterator[list[FeedAction]]]
_REQUESTS_AT_ONE_TIME = 100_000
# After a day's end, how long messages may go on answering each other.
_LAST_MESSAGES_US = 120_000_000


@dataclasses.dataclass(frozen=True)
class Setup:
    instruments: Mapping[str, Instrument]  # of every symbol that has a day
    cash: Decimal
    positions: Mapping[str, Decimal]
    feed_delays: Delays = None
    order_delays: Delays = None
    report_delays: Delays = None


class _Channel:
    """One way of a connection: nothing overtakes."""

    def __init__(self, messages: Timers, delays: Delays) -> None:
        self._messages = messages
        self._delays = delays
        self._last_us = 0

    def send(self, now_us: int, arrive: Callback) -> None:
        self._last_us = max(self._last_us, now_us + (self._delays() if self._delays else 0))
        self._messages.once(self._last_us, arrive)


class BacktestRunner(Runner):
    def __init__(self, strategy: Strategy, setup: Setup, blocks: Blocks) -> None:
        self._venue = Venue(self._answer, setup.feed_delays)
        self._playback = playback = self._venue.playback
        super().__init__(strategy, USER, "", DayTimers(playback.stop_by))
        self._setup = setup
        self._blocks = blocks
        self._books = {symbol: ReplayedBook(each) for symbol, each in setup.instruments.items()}
        first = next(iter(setup.instruments.values()))
        self._zone, self.currency = first.hours().zone(), first.quote
        self._messages = Timers(playback.stop_by)
        self._exchange_timers = Timers(playback.stop_by)  # for expiries and measurements
        self._requests = _Channel(self._messages, setup.order_delays)
        self._reports = _Channel(self._messages, setup.report_delays)
        self._recorder = Recorder(setup.cash, self._zone, self.now_us, self._exchange_timers)
        self._venue.recorder = self._recorder
        self._burst = 0, 0  # a time, and the requests sent at it
        self._statuses_told = 0
        self._has_started = False
        self.wallet.cash[self.currency] = setup.cash
        self.wallet.positions.update(setup.positions)

    def run(self, dates: list[list[Day]], progress: Callable[[int], None]) -> BacktestResult:
        """`progress` is given how many actions have just been read."""
        try:
            for days in dates:
                self._begin_day(days, progress)
                self._run_day()
                if self.is_stopped or days is dates[-1]:
                    self._hear_no_more_of_the_market()
                    self.strategy.on_stop()
                    self._deliver_last_messages()
                tracks = [self._venue.tracks[day.symbol] for day in days]
                self._recorder.end_day(dt.date.fromisoformat(str(days[0].date)), tracks)
                if self.is_stopped:
                    break
            return self._recorder.result(self.currency, type(self.strategy).__name__)
        except Exception as error:
            self.note_time(error)
            raise
        finally:
            self._playback.close()
            self.detach()

    def stop(self) -> None:
        super().stop()
        self._playback.stop_by(0)
        self._hear_no_more_of_the_market()

    def now_us(self) -> int:
        return self._playback.now_us

    def steady_us(self) -> int:
        return self._playback.now_us

    def zone(self) -> dt.tzinfo:
        return self._zone

    def timers_and_time(self, steady: bool) -> tuple[Timers, int]:
        return self.timers, self._playback.now_us

    def book(self, symbol: str) -> ReplayedBook:
        try:
            return self._books[symbol]
        except KeyError:
            known = ", ".join(list(self._books)[:10])
            raise CrossbookError(
                "UNKNOWN_SYMBOL", f"this backtest has no ticks of {symbol}. It has {known}"
            ) from None

    def send(self, orders: list[Order], kind: RequestType, fields: dict[str, Any]) -> None:
        now_us = self.now_us()
        self._burst = now_us, self._burst[1] + 1 if self._burst[0] == now_us else 1
        if self._burst[1] > _REQUESTS_AT_ONE_TIME:
            raise RuntimeError(
                f"{_REQUESTS_AT_ONE_TIME:,} requests were sent with no time passing: each one's "
                "answer, or its change to the book, seems to cause the next"
            )
        self._requests.send(now_us, functools.partial(self._arrive, orders, kind, fields))

    def _begin_day(self, days: list[Day], progress: Callable[[int], None]) -> None:
        playback, venue = self._playback, self._venue
        midnights = [midnight_ms(day.date, day.instrument.hours().zone()) * 1_000 for day in days]
        opens = [
            at + self._first_order_ms(day) * 1_000 for at, day in zip(midnights, days, strict=True)
        ]
        playback.now_us = max(playback.now_us, min(midnights))
        own_midnight_us = midnight_ms(days[0].date, self._zone) * 1_000
        self.timers.begin_day(own_midnight_us, playback.now_us, min(opens))
        self._recorder.begin_day(min(opens))
        started = []
        for symbol in sorted(venue.tracks.keys() - {day.symbol for day in days}):
            started.append((venue.tracks[symbol], venue.close(symbol)))
        for day in days:
            market, events = venue.start(day, self._setup.instruments[day.symbol])
            if day.symbol not in venue.tracks:
                self._list(market)
            venue.load(market, self._counted(self._blocks(day), progress))
            started.append((venue.tracks[day.symbol], events))
        playback.begin_day()
        if not self._has_started:
            self._has_started = True
            self.strategy.on_start()
        for track, events in started:
            playback.publish(track, events)

    def _hear_no_more_of_the_market(self) -> None:
        for track in self._venue.tracks.values():
            listener = track.listener
            listener.on_change = listener.on_print = listener.on_book = None
            listener.on_status = lambda status: None

    def _first_order_ms(self, day: Day) -> int:
        actions = (action for block in self._blocks(day) for action in block)
        return next((each.time_ms for each in actions if not isinstance(each, Mark)), 0)

    @staticmethod
    def _counted(
        blocks: Iterator[list[FeedAction]], progress: Callable[[int], None]
    ) -> Iterator[list[FeedAction]]:
        for block in blocks:
            progress(len(block))
            yield block

    def _list(self, market: Market) -> None:
        strategy, book, venue = self.strategy, self._books[market.symbol], self._venue
        if not venue.tracks and self._setup.cash:
            venue.deposit(self.currency, str(self._setup.cash))
        if held := self._setup.positions.get(market.symbol):
            venue.deposit(market.base, str(held))
            self._recorder.hold(market, held)
            if self._has_started:
                warning = f"equity counts the position in {market.symbol} only from its first day"
                self._recorder.warnings.append(warning)
        self.take_instrument(_converted(queries.describe(market)))
        listener = Listener(self._see_status, None, None, None)
        if self.overrides("on_l3"):
            listener.on_change = lambda change: strategy.on_l3(book.l3_event(change))
        if self.overrides("on_trade"):
            listener.on_print = lambda trade: strategy.on_trade(book.trade_push(trade))
        if self.overrides("on_book"):
            listener.on_book = functools.partial(strategy.on_book, book)
        venue.add_track(market, book.visible, listener)

    def _run_day(self) -> None:
        """To its last event or the last daily timer, and then until all messages have arrived."""
        playback, timers, messages = self._playback, self.timers, self._messages
        exchange_timers = self._exchange_timers
        while not self.is_stopped:
            playback.run(min(messages.next_us, timers.next_us, exchange_timers.next_us))
            due_us = playback.until_us
            if self.is_stopped:
                return
            if playback.is_finished() and due_us > max(playback.now_us, timers.last_daily_us):
                break
            playback.now_us = max(playback.now_us, due_us)
            if messages.next_us == due_us:
                messages.run_next(due_us)
            elif timers.next_us == due_us:
                timers.run_next(due_us)
            else:
                exchange_timers.run_next(due_us)
        self._deliver_last_messages()

    def _deliver_last_messages(self) -> None:
        """After `stop`, the feed's events no longer come between them."""
        playback, messages = self._playback, self._messages
        end_us = playback.now_us + _LAST_MESSAGES_US
        while True:
            if not self.is_stopped:
                playback.run(min(messages.next_us, end_us))
            if messages.next_us == NEVER_US or messages.next_us > end_us:
                return
            playback.now_us = max(playback.now_us, messages.next_us)
            messages.run_next(messages.next_us)

    def _arrive(self, orders: list[Order], kind: RequestType, fields: dict[str, Any]) -> None:
        symbol = orders[0].symbol
        try:
            expiries_ms = self._venue.request(symbol, kind, fields)
        except RefusalError as error:
            refusal = RefusedError(error.code, error.message)
            for order in orders:
                self._recorder.refused(order if kind in ORDERS_PLACED else None, error)
                self._report(functools.partial(self.take_refusal, order, kind, refusal))
            return
        for expiry_ms in expiries_ms:
            expire = functools.partial(self._venue.catch_up, symbol)
            self._exchange_timers.once(expiry_ms * 1_000, expire)

    def _answer(self, answer: Answer) -> None:
        self._report(functools.partial(self._take_answer, answer))

    def _report(self, arrive: Callback) -> None:
        if self._setup.report_delays is None:
            arrive()  # before the market data, so that the book never shows what it has not heard
        else:
            self._reports.send(self.now_us(), arrive)

    def _take_answer(self, answer: Answer) -> None:
        if isinstance(answer, Acceptance):
            self._open[answer.order_id].order_ref = answer.order_ref
        elif isinstance(answer, results.Amendment):
            self.take_amendment(self._open[answer.order_id], answer)
        else:
            self.take_report(answer)

    def _see_status(self, info: InstrumentInfo) -> None:
        now = _converted(info)
        self.take_instrument(now)
        self._statuses_told += 1
        limits = now.previous_close, now.lower_limit, now.upper_limit
        status: StatusUpdate[Decimal] = StatusUpdate(
            now.symbol,
            self._statuses_told,
            info.phase,
            now.cancels_allowed,
            *limits,
            None,
            now.feed_date,
            now.incomplete,
        )
        if self.take_status(status):
            self.strategy.on_phase(status)


def _converted(info: InstrumentInfo) -> results.Instrument:
    return msgspec.convert(msgspec.to_builtins(info), results.Instrument)
