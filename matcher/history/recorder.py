"""Turns what the engine did into rows of the history."""

from typing import Final

import msgspec
import orjson

from marketdata.tape import Bar
from matcher.engine.accounts import Fill
from matcher.engine.events import (
    Accepted,
    Amended,
    Canceled,
    CandlesImported,
    Event,
    Progress,
    Traded,
)
from matcher.engine.market import Market
from matcher.engine.orders import PLAIN, Order
from matcher.reporting import reports
from protocol.model.decimals import text_of
from protocol.model.messages import ORDER_TERMS, OrderStatus

Row = tuple[object, ...]
_MINUTE_MS: Final = 60_000
_DAY_MS: Final = 86_400_000
# The fields of an order's status that have no column, since most orders have the same.
PLAIN_TERMS: Final = {"orderType": "LIMIT", "timeInForce": "GTC"}
_TERMS: Final = [
    field.encode_name
    for field in msgspec.structs.fields(OrderStatus)
    if field.name in ORDER_TERMS or field.name in ("order_type", "client_order_id")
]


class _Change:
    def __init__(self, order: Order, time_ms: int) -> None:
        self.order = order
        self.time_ms = time_ms  # of its first change here
        self.reason = ""


class Recorder:
    """For one transaction. An order gets one row however often it changes."""

    def __init__(self) -> None:
        self.trades: list[Row] = []
        self.fills: list[Row] = []
        self.bars: list[tuple[Market, Bar]] = []  # of one minute, oldest first
        self._newest_bars: dict[Market, Bar] = {}
        self._changes: dict[int, _Change] = {}

    def size(self) -> int:
        return len(self.trades) + len(self.fills) + len(self._changes)

    def record(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Progress):
                self.note(event.order, event.time_ms)
            elif isinstance(event, Traded):
                self._trade(event)
            elif isinstance(event, Canceled):
                self.note(event.order, event.order.updated_ms).reason = event.reason
            elif isinstance(event, Accepted):
                self.note(event.order, event.time_ms)
            elif isinstance(event, Amended):
                self.note(event.order, event.order.updated_ms)
            elif isinstance(event, CandlesImported):
                self.bars += [(event.market, bar) for bar in event.bars]

    def note(self, order: Order, time_ms: int) -> _Change:
        change = self._changes.get(order.ref)
        if change is None:
            change = self._changes[order.ref] = _Change(order, time_ms)
        return change

    def forget_day(self, symbol: str, midnight_ms: int) -> None:
        """The candles of a day that is replayed again."""
        self._newest_bars = {}
        self.bars = [
            (market, bar)
            for market, bar in self.bars
            if market.symbol != symbol or not 0 <= bar.start_ms - midnight_ms < _DAY_MS
        ]

    def orders(self, step: int, part: int) -> list[Row]:
        """As they now stand, so only between steps."""
        changes = self._changes.values()
        return [_order(each, step, part) for each in changes if not each.order.is_feed]

    def _trade(self, event: Traded) -> None:
        fill, market = event.taker_fill, event.taker.market
        buy, sell = event.buy_and_sell()
        price, quantity = market.tick.text(fill.price), market.lot.text(fill.quantity)
        side = event.taker.side()
        self.trades.append(
            (fill.trade, fill.time_ms, market.symbol, price, quantity, side, buy.id, sell.id)
        )
        self._fill(event.taker, fill, price, quantity)
        self._fill(event.maker, event.maker_fill, price, quantity)
        bar, start_ms = self._newest_bars.get(market), fill.time_ms - fill.time_ms % _MINUTE_MS
        if bar is None or bar.start_ms != start_ms:
            bar = self._newest_bars[market] = Bar(start_ms, fill.price)
            self.bars.append((market, bar))
        bar.add(fill.price, fill.price, fill.price, fill.quantity, fill.price * fill.quantity, 1)

    def _fill(self, order: Order, fill: Fill, price: str, quantity: str) -> None:
        if order.is_feed:
            return
        self.note(order, fill.time_ms)
        self.fills.append(
            (
                2 * fill.trade + int(not order.is_buy),
                fill.time_ms,
                fill.market.symbol,
                order.account.user,
                fill.trade,
                order.ref,
                order.id,
                order.side(),
                price,
                quantity,
                int(fill.is_maker),
                text_of(fill.fee()),
                fill.fee_asset(),
            )
        )


def _order(change: _Change, step: int, part: int) -> Row:
    order = change.order
    market, filled = order.market, order.filled
    return (
        order.ref,
        change.time_ms,
        market.symbol,
        order.account.user,
        order.id,
        order.side(),
        market.tick.text(order.price) if order.price else "",
        market.lot.text(order.quantity),
        order.status(),
        market.lot.text(filled),
        text_of(market.average_price(order, order.filled_value, filled)) if filled else "",
        change.reason,
        order.updated_ms,
        _terms(order),
        step,
        part,
    )


def _terms(order: Order) -> str:
    if order.terms is PLAIN:
        own_id = order.client_order_id
        return orjson.dumps({"clientOrderId": own_id}).decode() if own_id else "{}"
    fields = msgspec.to_builtins(reports.details(order, with_queue=False))
    names = [name for name in _TERMS if fields.get(name) != PLAIN_TERMS.get(name)]
    return orjson.dumps({name: fields[name] for name in names}).decode()
