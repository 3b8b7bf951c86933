"""The exchange of a backtest: the real engine, with one funded user, following recorded days."""

import dataclasses
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, TypeVar

import msgspec

from crossbook.backtesting.recorder import Recorder
from crossbook.sdk.results import Amendment, Cancellation, Fill, OrderStatus, Report
from crossbook.sdk.strategy.runner import RequestType
from marketdata.ingest.files.days import Day
from matcher.engine.engine import Engine
from matcher.engine.events import Accepted, Amended, Canceled, Event, Progress, Traded
from matcher.engine.feed import day as feed_day
from matcher.engine.feed.fills import FeedFills
from matcher.engine.market import Market
from matcher.playback.playback import Playback
from matcher.playback.queue_watch import QueueWatch
from matcher.playback.track import NEVER_US, Listener, Track
from matcher.playback.visible_book import VisibleBook
from matcher.reporting import reports
from protocol.errors import RefusalError
from protocol.limits import EngineLimits
from protocol.model import reports as records
from protocol.model.command_rows import orders_of
from protocol.model.commands import AnyCommand, FeedStart, PlacePair, Replace
from protocol.model.feed import FeedAction, Mark, midnight_ms
from protocol.model.instruments import Instrument
from protocol.model.order_commands import Amend, Cancel, Place
from protocol.server.dialects import GATEWAY
from protocol.wire import requests
from protocol.wire.report_fields import fields_of

USER = "backtest"
_Result = TypeVar("_Result")
_LIMITS = EngineLimits(open_orders=2**40, finished_orders=10_000)
# Lent where short sales are allowed, since a funded account can sell only what it has.
_LENT = "1e20"
_STALE_US = 60_000_000


@dataclasses.dataclass(frozen=True)
class Acceptance:
    order_id: str
    order_ref: int


Answer = Report | Acceptance | Amendment


class Venue:
    recorder: Recorder  # which needs the playback's clock

    def __init__(
        self, answer: Callable[[Answer], object], feed_delay_us: Callable[[], int] | None
    ) -> None:
        self._engine = Engine()
        self._engine.store.set_limits(_LIMITS)
        self._engine.store.funded = True
        self._answer = answer
        self.playback = Playback(self._engine, self._report, feed_delay_us)
        self.tracks: dict[str, Track] = {}

    def start(self, day: Day, instrument: Instrument) -> tuple[Market, list[Event]]:
        """Turns the symbol to that day, as ingest would. The events have yet to be published."""
        board = day.board()
        if day.previous_close or day.symbol in self.tracks:
            close = board.text(day.previous_close and board.on_tick(day.previous_close))
            instrument = dataclasses.replace(instrument, previous_close=close)
        midnight = midnight_ms(day.date, board.instrument.hours().zone())
        command = FeedStart(
            0, "", instrument, day.date, midnight, False, False, day.places, day.limits
        )
        feed = feed_day.start(self._engine, command)
        market = self._engine.market(day.symbol)
        low, high = (
            int(Decimal(market.tick.text(n)).scaleb(day.places)) for n in market.price_band()
        )
        if warning := board.outside((low, high), day.lowest_trade, day.highest_trade):
            self.recorder.warnings.append(
                warning.replace(" warning:", "").replace(" or signals", "")
            )
            feed.limits = 0, 0
        elif market.rules.price_limit and not high:
            self.recorder.warnings.append(f"{day} has no previous close, and so no price limits")
        return market, self._engine.store.take_events()

    def close(self, symbol: str) -> list[Event]:
        """For a day on which it has no ticks, so that nothing trades with its last book."""
        store, fills = self._engine.store, self.tracks[symbol].fills
        fills.remove_all()
        feed_day.act(store, fills, Mark(0, "CLOSED", True))
        return store.take_events()

    def add_track(self, market: Market, book: VisibleBook, listener: Listener) -> None:
        track = Track(self._fills(market), book, listener, QueueWatch(self.recorder.moved))
        self.tracks[market.symbol] = track
        self.playback.add(track)
        if not market.rules.limits_sales:
            self.deposit(market.base, _LENT)

    def load(self, market: Market, blocks: Iterator[list[FeedAction]]) -> None:
        self.tracks[market.symbol].begin_day(self._fills(market), blocks)

    def deposit(self, asset: str, amount: str) -> None:
        self._engine.transfer(USER, asset, amount, is_deposit=True)

    def request(self, symbol: str, kind: RequestType, fields: dict[str, Any]) -> list[int]:
        """Gives the times at which its new orders expire. Raises RefusalError."""
        engine = self._engine
        command = requests.parse(GATEWAY.requests[kind], 0, "", fields)
        track = self.tracks[engine.market(symbol).symbol]
        self.catch_up(symbol)
        orders = orders_of(command)
        for order in orders:
            if order.order_id in engine.store.orders:
                raise RefusalError("DUPLICATE_ORDER_ID", f"orderId {order.order_id} is taken")
        events = self._run(command)
        is_late = track.next_us == NEVER_US and self.playback.now_us > track.last_us + _STALE_US
        if orders and is_late:
            self.recorder.late_orders[symbol] += len(orders)
        self.playback.publish(track, events)
        written = [order.instructions for order in orders]
        return [each.expire_time for each in written if each and each.expire_time]

    def catch_up(self, symbol: str) -> None:
        """A market's clock moves only with its events, and it may be a while since the last."""
        store, track = self._engine.store, self.tracks[symbol]
        feed_day.set_clock(store, track.fills.feed, self.playback.now_us // 1_000)
        if store.has_events():
            self.playback.publish(track, store.take_events())

    def _run(self, command: AnyCommand) -> list[Event]:
        engine = self._engine
        if isinstance(command, Place):
            return engine.place(command)
        if isinstance(command, PlacePair):
            return engine.place_pair(command)
        if isinstance(command, Replace):
            return engine.replace(command)
        assert isinstance(command, Amend | Cancel)
        order = engine.order(command.order_id)
        if isinstance(command, Cancel):
            return engine.cancel(order)
        return engine.amend(order, command.price, command.quantity, command.stop_price)

    def _fills(self, market: Market) -> FeedFills:
        assert market.feed is not None
        return FeedFills(self._engine.store, market, market.feed)

    def _report(self, events: list[Event]) -> None:
        recorder, answers = self.recorder, list[Answer]()
        for event in events:
            if isinstance(event, Progress):
                if event.status in ("FILLED", "CANCELED"):
                    recorder.ended(event.order)
                answers.append(_converted(reports.status(event), OrderStatus))
            elif isinstance(event, Accepted):
                recorder.accepted(event.order)
                answers.append(Acceptance(event.order.id, event.order.ref))
            elif isinstance(event, Canceled):
                recorder.canceled(event.order, event.reason)
                answers.append(_converted(reports.canceled(event, False), Cancellation))
            elif isinstance(event, Amended):
                recorder.amended(event.order, event.quantity, event.kept_place)
                answers.append(_converted(reports.amended(event), Amendment))
            elif isinstance(event, Traded):
                for order, own in (event.taker, event.taker_fill), (event.maker, event.maker_fill):
                    if not order.is_feed:
                        fill = _converted(reports.filled(own, order), Fill)
                        recorder.filled(order, fill, own.quantity)
                        answers.append(fill)
        for answer in answers:
            self._answer(answer)


def _converted(report: records.Report, kind: type[_Result]) -> _Result:
    return msgspec.convert(fields_of(report), kind)
