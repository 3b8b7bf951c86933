"""Answers to queries. One that could outgrow a frame goes in parts, the final one marked `last`."""

from matcher.engine.book import Level
from matcher.engine.engine import Engine
from matcher.engine.market import Market
from matcher.routing import reports
from matcher.routing.desk import forbidden
from matcher.routing.links import Client
from protocol.commands import QueryBook, QueryInstruments, QueryOpenOrders
from protocol.envelope import to_text
from protocol.limits import BOOK_PART_LEVELS, PART_ROWS
from protocol.messages import (
    BOOK_SNAPSHOT,
    INSTRUMENTS,
    OPEN_ORDERS,
    BookLevel,
    BookSnapshot,
    InstrumentInfo,
    Instruments,
    OpenOrders,
)


def book(engine: Engine, client: Client, query: QueryBook) -> None:
    market = engine.market(query.symbol)
    bids = book_levels(market, market.bids.top(query.depth))
    asks = book_levels(market, market.asks.top(query.depth))
    last_price = market.tick.text(market.last_price) if market.last_price else None
    for part, last in _parts(max(len(bids), len(asks)), BOOK_PART_LEVELS):
        message = BookSnapshot(
            market.symbol, bids[part], asks[part], engine.ledger.now_ms, last, last_price
        )
        client.answer(BOOK_SNAPSHOT, to_text(message), query.msg_id)


def book_levels(market: Market, levels: list[Level]) -> list[BookLevel]:
    tick, lot = market.tick, market.lot
    return [
        BookLevel(tick.text(each.price), lot.text(each.quantity), each.count) for each in levels
    ]


def open_orders(engine: Engine, client: Client, query: QueryOpenOrders) -> None:
    if not client.may_act_for(query.user):
        raise forbidden(query.user)
    if query.symbol:
        engine.market(query.symbol)
    account = engine.ledger.accounts.get(query.user)
    orders = [] if account is None else account.open_orders(query.symbol)
    for part, last in _parts(len(orders), PART_ROWS):
        rows = [reports.details(order, with_queue=False) for order in orders[part]]
        client.answer(OPEN_ORDERS, to_text(OpenOrders(query.user, rows, last)), query.msg_id)


def instruments(engine: Engine, client: Client, query: QueryInstruments) -> None:
    rows = [_describe(market) for market in engine.markets.values()]
    for part, last in _parts(len(rows), PART_ROWS):
        client.answer(INSTRUMENTS, to_text(Instruments(rows[part], last)), query.msg_id)


def _describe(market: Market) -> InstrumentInfo:
    instrument = market.instrument
    return InstrumentInfo(
        market.symbol,
        market.base,
        market.quote,
        market.tick.text(1),
        market.lot.text(1),
        instrument.maker_fee,
        instrument.taker_fee,
    )


def _parts(rows: int, size: int) -> list[tuple[slice, bool]]:
    return [(slice(at, at + size), at + size >= rows) for at in range(0, max(rows, 1), size)]
