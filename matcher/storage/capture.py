"""Describes the core as the parts of a snapshot."""

from collections.abc import Iterable, Iterator
from typing import Final

from marketdata.tape import INTERVALS_MS, Bar
from matcher.engine.accounts import Account
from matcher.engine.engine import Engine
from matcher.engine.feed.state import Feed
from matcher.engine.market import Market
from matcher.engine.orders import PLAIN, UNFED, Order, oldest_first
from matcher.reporting.core import Core
from matcher.reporting.links import Link
from matcher.reporting.report_router import Recipient
from matcher.storage import rows
from protocol.model.reports import Report
from protocol.wire.envelope import to_json
from protocol.wire.report_fields import fields_of

_PART_ORDERS: Final = 10_000
_PART_ACCOUNTS: Final = 100


def capture(core: Core) -> Iterator[rows.Part]:
    engine = core.engine
    store = engine.store
    yield rows.Head(
        core.steps,
        store.now_ms,
        store.last_ref,
        store.last_trade,
        core.router.last_recipient,
        store.limits,
        list(engine.configured.values()),
        store.funded,
        core.admin.snapshot_askers,
        engine.shard,
        engine.assignment,
        store.revision,
        store.requeued,
        core.router.last_held,
        tuple(sorted(store.cascades)),
        tuple([(each.command, each.crashes, each.last_ms) for each in core.runner.suspects.all]),
        store.user_limits.written,
    )
    yield from _engine_parts(engine)
    for recipient in core.router.recipients.values():
        yield _recipient(recipient)
    for user, reports in core.router.held.items():
        yield rows.Held(user, _reports(reports))
    for origin, departed in core.adoption.departed.items():
        yield rows.DepartedRow(origin, sorted(departed.owners), sorted(departed.users))
    for link in core.links.values():
        yield _link(link)
    yield rows.Tail()


def _engine_parts(engine: Engine) -> Iterator[rows.Part]:
    orders = list(engine.store.finished.oldest_first())
    accounts = list(engine.store.accounts.values())
    markets = [*engine.markets.values(), *[order.market for order in orders]]
    markets += [market for account in accounts for market in account.positions]
    numbers = {market: number for number, market in enumerate(dict.fromkeys(markets))}
    for market in numbers:
        yield _market(market, engine.markets.get(market.symbol) is market)
    for at in range(0, len(accounts), _PART_ACCOUNTS):
        yield rows.Accounts(
            [_account(each, numbers) for each in accounts[at : at + _PART_ACCOUNTS]]
        )
    for market in engine.markets.values():
        orders += market.resting() + market.stops.orders()
        if market.feed is not None:
            orders += oldest_first([o for o in market.feed.orders.values() if not o.remaining])
    for at in range(0, len(orders), _PART_ORDERS):
        part = orders[at : at + _PART_ORDERS]
        yield rows.Orders([_order(order, numbers[order.market]) for order in part])


def _market(market: Market, listed: bool) -> rows.MarketRow:
    tape = market.tape
    return rows.MarketRow(
        market.instrument,
        listed,
        market.last_price,
        market.previous_close,
        market.day_began_ms,
        market.cancels_allowed,
        market.scheduled_phase,
        market.unhalted_phase,
        market.halted,
        [
            rows.PrintRow(each.number, each.time_ms, each.price, each.quantity, each.taker_buys)
            for each in tape.prints
        ],
        {name: [_bar(bar) for bar in tape.bars(name)] for name in INTERVALS_MS if tape.prints},
        None if market.feed is None or not listed else _feed(market.feed),
        market.off_tick_price,
        tuple(
            [(n, p.price, p.quantity, p.stop_price, p.value_rest) for n, p in market.pasts.items()]
        ),
        tuple([(ref, *sums) for ref, sums in market.commissions.items()]),
        tuple(market.bought_today.items()),
    )


def _feed(feed: Feed) -> rows.FeedRow:
    return rows.FeedRow(
        feed.date,
        feed.earlier_dates,
        feed.midnight_ms,
        feed.clock_ms,
        feed.position,
        feed.digest,
        feed.incomplete,
        feed.arrivals,
        list(feed.signals),
        feed.decimals,
        feed.limits,
        feed.cursor,
    )


def _bar(bar: Bar) -> rows.BarRow:
    return rows.BarRow(
        bar.start_ms, bar.open, bar.high, bar.low, bar.close, bar.volume, bar.value, bar.trades
    )


def _account(account: Account, numbers: dict[Market, int]) -> rows.AccountRow:
    balances = {asset: balance.total for asset, balance in account.balances.items()}
    positions = [
        rows.PositionRow(
            numbers[market],
            each.bought,
            each.sold,
            each.bought_value,
            each.sold_value,
            each.base_fee_parts,
            each.quote_fee_parts,
            each.quote_fees,
            each.basis_quantity,
            each.basis_cost,
        )
        for market, each in account.positions.items()
    ]
    fills = [
        rows.FillRow(
            each.trade,
            each.time_ms,
            each.order_id,
            numbers[each.market],
            each.is_buy,
            each.is_maker,
            each.price,
            each.quantity,
            each.rate.text,
            each.quote_fee,
        )
        for each in account.recent_fills()
    ]
    return rows.AccountRow(account.user, balances, positions, fills)


def _order(order: Order, market: int) -> rows.OrderRow:
    placed, entered, standing = order.placed(), order.entered(), order.standing
    leg = order.terms.leg
    return rows.OrderRow(
        order.id,
        order.account.user,
        market,
        order.is_buy,
        order.price,
        order.quantity,
        order.remaining,
        order.ref,
        order.owner,
        order.updated_ms,
        order.filled,
        order.filled_value,
        order.client_order_id,
        None if order.terms is PLAIN else order.terms.written,
        order.remaining - order.shown,
        order.dormant,
        None if placed == (order.price, order.quantity) else placed,
        None if standing is UNFED else (standing.real, standing.arrival, standing.since_ms),
        entered if entered[1] else None,
        order.dormant and order in order.market.stops.triggered,
        order.terms.amended_stop_price,
        order.market.stops.best_price(order) if order.dormant else 0,
        None if leg is None else (leg.other_id, leg.pair_ref),
        order.created_ms,
        order.cancel_reason,
    )


def _recipient(recipient: Recipient) -> rows.RecipientRow:
    return rows.RecipientRow(
        recipient.number,
        sorted(recipient.users),
        recipient.identity,
        recipient.session,
        recipient.seq,
        recipient.cancel_on_disconnect,
        _reports(recipient.retained),
        None if recipient.allowed is None else sorted(recipient.allowed),
        recipient.left_ms,
        recipient.is_shared,
        recipient.takes_everything,
    )


def _link(link: Link) -> rows.LinkRow:
    clients = [
        rows.ClientRow(
            each.number,
            each.identity,
            None if each.users is None else sorted(each.users),
            each.owner,
            each.host,
            each.canceled,
            _reports(each.outbox) if each.has_gone() else None,
            each.copied_user,
        )
        for each in link.clients.values()
    ]
    return rows.LinkRow(
        link.id,
        link.name,
        link.applied,
        link.forgotten,
        link.down_after,
        clients,
        _reports(link.outbox),
        link.epoch,
    )


def _reports(reports: Iterable[Report]) -> list[rows.ReportRow]:
    return [
        rows.ReportRow(
            r.client, r.msg_type, to_json(fields_of(r)).decode(), r.user, r.msg_id, r.seq
        )
        for r in reports
    ]
