"""Answers to queries. One that could outgrow a frame goes in parts, the final one marked `last`."""

import heapq

from matcher.engine import auction, funds, revisions
from matcher.engine.accounts import Account
from matcher.engine.book import Level
from matcher.engine.engine import Engine
from matcher.engine.market import Market
from matcher.reporting import executions, reports, statements, tickers
from matcher.reporting.links import Client
from matcher.reporting.order_entry import OrderEntry, forbidden
from protocol.errors import RefusalError
from protocol.limits import BOOK_PART_LEVELS, FEE_DECIMALS, PART_ROWS
from protocol.model import decimals
from protocol.model.commands import (
    AnyCommand,
    Logon,
    QueryAccount,
    QueryBook,
    QueryInstruments,
    QueryOpenOrders,
    QueryOrder,
    QueryTicker,
    QueryUsers,
)
from protocol.model.messages import (
    ACCOUNT,
    BOOK_SNAPSHOT,
    INSTRUMENTS,
    LOGON_ACK,
    OPEN_ORDERS,
    ORDER_STATUS,
    TICKER,
    USERS,
    AccountInfo,
    AuctionInfo,
    BookLevel,
    BookSnapshot,
    InstrumentInfo,
    Instruments,
    LogonAck,
    OpenOrders,
    UserInfo,
    Users,
)


def answer(
    engine: Engine, order_entry: OrderEntry, client: Client, query: AnyCommand, time_ms: int
) -> None:
    """Changes nothing. Raises RefusalError."""
    if isinstance(query, QueryOrder):
        order = order_entry.find(client, query.order_id, query.user)
        client.answer(ORDER_STATUS, reports.details(order, with_queue=True), query.msg_id)
    elif isinstance(query, QueryBook):
        book(engine, client, query, time_ms)
    elif isinstance(query, QueryOpenOrders):
        open_orders(engine, client, query)
    elif isinstance(query, QueryInstruments):
        instruments(engine, client, query)
    elif isinstance(query, QueryAccount):
        account(engine, client, query)
    elif isinstance(query, QueryUsers):
        users(engine, client, query)
    elif isinstance(query, QueryTicker):
        client.answer(TICKER, tickers.ticker(engine.market(query.symbol), time_ms), query.msg_id)
    elif isinstance(query, Logon):
        client.answer(LOGON_ACK, LogonAck(True), query.msg_id)
    else:
        raise RefusalError("BAD_MESSAGE", f"{type(query).__name__} is not a query")


def book(engine: Engine, client: Client, query: QueryBook, time_ms: int) -> None:
    market = engine.market(query.symbol)
    bids = book_levels(market, market.bids.displayed(query.depth))
    asks = book_levels(market, market.asks.displayed(query.depth))
    now_ms = market.clock_ms(time_ms)
    last_price = market.last_price_text() or None
    call = indication(market)
    for part, last in _parts(max(len(bids), len(asks)), BOOK_PART_LEVELS):
        message = BookSnapshot(
            market.symbol, bids[part], asks[part], now_ms, last, market.phase(), last_price, call
        )
        client.answer(BOOK_SNAPSHOT, message, query.msg_id)


def book_levels(market: Market, levels: list[Level]) -> list[BookLevel]:
    tick, lot = market.tick, market.lot
    return [
        BookLevel(tick.text(each.price), lot.text(each.shown), each.shown_count) for each in levels
    ]


def open_orders(engine: Engine, client: Client, query: QueryOpenOrders) -> None:
    if not client.may_act_for(query.user):
        raise forbidden(query.user)
    if query.symbol:
        engine.market(query.symbol)
    orders = engine.store.open_orders_of(query.user, query.symbol)
    for part, last in _parts(len(orders), PART_ROWS):
        rows = [
            executions.in_full(engine.store, order)
            if query.in_full
            else reports.details(order, with_queue=False)
            for order in orders[part]
        ]
        client.answer(OPEN_ORDERS, OpenOrders(query.user, rows, last), query.msg_id)


def instruments(engine: Engine, client: Client, query: QueryInstruments) -> None:
    rows = [describe(market, engine.store.revision) for market in engine.markets.values()]
    if engine.assignment.count > 1:
        for row in rows:
            row.shard = engine.shard
    for part, last in _parts(len(rows), PART_ROWS):
        client.answer(INSTRUMENTS, Instruments(rows[part], last), query.msg_id)


def account(engine: Engine, client: Client, query: QueryAccount) -> None:
    if not client.may_act_for(query.user):
        raise forbidden(query.user)
    found = engine.store.accounts.get(query.user) or Account(query.user)
    balances = statements.balances(found)
    positions, pnl = statements.positions(found, engine.markets, engine.store.revision >= 2)
    fees, fills = statements.fees(found), statements.fills(found)
    for part, last in _parts(max(len(balances), len(positions), len(fees), len(pnl)), PART_ROWS):
        message = AccountInfo(
            query.user,
            engine.store.funded,
            found.open_count,
            balances[part],
            positions[part],
            fees[part],
            fills[part],
            last,
            pnl[part] if engine.store.revision >= 2 else None,
        )
        client.answer(ACCOUNT, message, query.msg_id)


def users(engine: Engine, client: Client, query: QueryUsers) -> None:
    accounts = engine.store.accounts
    later = [user for user in accounts if user > query.after and client.may_act_for(user)]
    taken = heapq.nsmallest(query.limit, later)
    rows = [UserInfo(user, accounts[user].open_count) for user in taken]
    following = taken[-1] if taken and len(later) > len(taken) else None
    client.answer(USERS, Users(rows, query.limit, following), query.msg_id)


def describe(market: Market, revision: int = revisions.LATEST) -> InstrumentInfo:
    """A journalled query must get the answer that it got then."""
    zone = market.instrument.timezone
    rules, tick, lot = market.rules, market.tick, market.lot
    low, high = market.price_band()
    return InstrumentInfo(
        market.symbol,
        market.base,
        market.quote,
        tick.text(1),
        lot.text(1),
        _plain(rules.maker_fee.text),
        _plain(rules.taker_fee.text),
        market.phase(),
        market.cancels_allowed,
        _text(lot, rules.min_quantity),
        _text(lot, rules.max_quantity),
        _text(lot, rules.min_buy_quantity),
        _text(lot, rules.buy_lot),
        _plain(market.instrument.min_notional) if rules.min_value else None,
        _text(tick, market.previous_close),
        _text(tick, low),
        _text(tick, high),
        indication(market),
        None if market.feed is None else market.feed.date,
        market.feed is not None and market.feed.incomplete,
        None,
        zone if zone != "UTC" and revision >= 2 else None,
        rules.fees_in_quote,
        funds.text(rules.min_fee) if rules.min_fee else None,
        _rate(rules.stamp_duty),
        rules.limits_sales,
        rules.t_plus_one,
        _rate(rules.price_cage),
        (rules.price_cage and rules.price_cage_ticks) or None,
    )


def indication(market: Market) -> AuctionInfo | None:
    """From displayed quantity alone, or it would give away what is hidden."""
    cross = auction.find(market, with_hidden=False) if market.phase() == "CALL_AUCTION" else None
    if cross is None:
        return None
    lot = market.lot
    return AuctionInfo(
        market.tick.text(cross.low), lot.text(cross.volume), lot.text(cross.imbalance)
    )


def _text(increment: decimals.Increment, count: int) -> str | None:
    return increment.text(count) if count else None


def _rate(parts: int) -> str | None:
    return decimals.render(parts, FEE_DECIMALS) if parts else None


def _plain(text: str) -> str:
    units, scale = decimals.parse(text)
    return decimals.render(units, scale)


def _parts(rows: int, size: int) -> list[tuple[slice, bool]]:
    return [(slice(at, at + size), at + size >= rows) for at in range(0, max(rows, 1), size)]
