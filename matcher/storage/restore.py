"""Builds a core from the parts of a snapshot."""

from collections import deque
from collections.abc import Iterable

import orjson

from marketdata.tape import Bar, Print
from matcher.engine import pairs, parsing
from matcher.engine.accounts import Account, Balance, Fill, Position
from matcher.engine.feed.fills import FEED
from matcher.engine.feed.state import Feed
from matcher.engine.market import Market
from matcher.engine.order_store import OrderStore
from matcher.engine.orders import PLAIN, Leg, Order, Past, Standing
from matcher.engine.rules import Rate
from matcher.engine.user_limits import UserLimitTable
from matcher.reporting.adoption import Departed
from matcher.reporting.core import Core
from matcher.reporting.links import Client, Link
from matcher.reporting.poison import Suspect
from matcher.reporting.report_router import Recipient
from matcher.storage import rows
from protocol.model.commands import Connect
from protocol.model.reports import Report
from protocol.wire.report_fields import from_fields


def restore(parts: Iterable[rows.Part]) -> Core | None:
    """None if the parts stop before their tail."""
    core = Core()
    store = core.engine.store
    markets: list[Market] = []
    for part in parts:
        if isinstance(part, rows.Head):
            _head(core, part)
        elif isinstance(part, rows.MarketRow):
            markets.append(_market(part))
            if part.listed:
                core.engine.markets[part.instrument.symbol] = markets[-1]
        elif isinstance(part, rows.Accounts):
            for account in part.rows:
                store.accounts[account.user] = _account(account, markets)
        elif isinstance(part, rows.Orders):
            for row in part.rows:
                _order(store, markets[row.market], row)
        elif isinstance(part, rows.RecipientRow):
            _recipient(core, part)
        elif isinstance(part, rows.Held):
            core.router.held[part.user] = deque(_reports(part.reports))
            core.router.kept_count += len(part.reports)
        elif isinstance(part, rows.DepartedRow):
            core.adoption.departed[part.origin] = Departed(set(part.owners), set(part.users))
        elif isinstance(part, rows.LinkRow):
            _link(core, part)
        else:
            return core
    return None


def _head(core: Core, head: rows.Head) -> None:
    store = core.engine.store
    core.steps = head.steps
    store.now_ms = head.now_ms
    store.last_ref = head.last_ref
    store.last_trade = head.last_trade
    store.funded = head.funded
    core.admin.snapshot_askers = head.snapshot_askers
    store.set_limits(head.limits, head.revision)
    store.user_limits = UserLimitTable(head.users)
    store.requeued = head.requeued
    store.cascades = set(head.cascades)
    core.runner.suspects.all = [Suspect(*each) for each in head.suspects]
    core.router.last_held = head.last_held
    core.router.last_recipient = head.last_recipient
    core.engine.shard, core.engine.assignment = head.shard, head.assignment
    core.engine.configured = {instrument.symbol: instrument for instrument in head.configured}


def _market(row: rows.MarketRow) -> Market:
    market = Market(row.instrument)
    market.last_price = row.last_price
    market.off_tick_price = row.off_tick_price
    market.pasts = {each[0]: Past(*each[1:]) for each in row.pasts}
    market.previous_close = row.previous_close
    market.day_began_ms = row.day_began_ms
    market.cancels_allowed = row.cancels_allowed
    market.scheduled_phase = row.scheduled_phase
    market.set_phase(row.unhalted_phase, row.halted)
    market.tape.prints.extend(
        [Print(t.number, t.time_ms, t.price, t.quantity, t.taker_buys) for t in row.prints]
    )
    for interval, bars in row.bars.items():
        market.tape.bars(interval).extend([_bar(bar) for bar in bars])
    market.feed = None if row.feed is None else _feed(row.feed)
    market.commissions = {ref: (rated, paid) for ref, rated, paid in row.commissions}
    market.bought_today = dict(row.bought_today)
    market.apply_rules()
    return market


def _feed(row: rows.FeedRow) -> Feed:
    feed = Feed()
    feed.date, feed.earlier_dates = row.date, row.earlier_dates
    feed.midnight_ms, feed.clock_ms = row.midnight_ms, row.clock_ms
    feed.position, feed.digest = row.position, row.digest
    feed.incomplete = row.incomplete
    feed.arrivals = row.arrivals
    feed.signals.extend(row.signals)
    feed.decimals, feed.limits, feed.cursor = row.decimals, row.limits, row.cursor
    return feed


def _bar(row: rows.BarRow) -> Bar:
    bar = Bar(row.start_ms, row.open)
    bar.add(row.high, row.low, row.close, row.volume, row.value, row.trades)
    return bar


def _account(row: rows.AccountRow, markets: list[Market]) -> Account:
    account = Account(row.user)
    account.balances = {asset: Balance(total) for asset, total in row.balances.items()}
    for each in row.positions:
        position = account.positions[markets[each.market]] = Position()
        position.bought, position.bought_value = each.bought, each.bought_value
        position.sold, position.sold_value = each.sold, each.sold_value
        position.base_fee_parts = each.base_fee_parts
        position.quote_fee_parts = each.quote_fee_parts
        position.quote_fees = each.quote_fees
        position.basis_quantity, position.basis_cost = each.basis_quantity, each.basis_cost
    account.fills = [
        Fill(
            fill.trade,
            fill.time_ms,
            fill.order_id,
            markets[fill.market],
            fill.is_buy,
            fill.is_maker,
            fill.price,
            fill.quantity,
            Rate(fill.rate),
        )
        for fill in row.fills
    ]
    for fill, stored in zip(account.fills, row.fills, strict=True):
        fill.quote_fee = stored.quote_fee
    return account


def _order(store: OrderStore, market: Market, row: rows.OrderRow) -> None:
    terms, leg = PLAIN, None if row.leg is None else Leg(*row.leg)
    if row.instructions is not None:
        terms = parsing.terms(row.instructions, market, leg, row.amended_stop_price)
    account = store.accounts[row.user] if row.user else FEED
    order = Order(
        row.id, account, market, row.is_buy, row.price, row.quantity, terms, row.client_order_id
    )
    order.remaining = row.remaining
    order.ref = row.ref
    order.owner = row.owner
    order.updated_ms = row.updated_ms
    order.filled = row.filled
    order.filled_value = row.filled_value
    order.shown = row.remaining - row.concealed
    order.dormant = row.dormant
    if row.placed is not None:
        order.own_details().placed = row.placed
    if row.entered is not None:
        order.own_details().entered = row.entered
    if row.created_ms:
        details = order.own_details()
        details.created_ms, details.cancel_reason = row.created_ms, row.cancel_reason
    if row.standing is not None:
        order.own_details().standing = Standing(*row.standing)
    if market.feed is not None and not row.user:
        order.is_feed = True
        order.own_details().feed_id = int(row.id)
        market.feed.orders[int(row.id)] = order
        store.feed_count += 1
    else:
        store.index(order)
    if order.remaining:
        market.put(order, row.triggered, row.best_price)
        if leg is not None:
            _link_legs(store, order, leg)


def _link_legs(store: OrderStore, order: Order, leg: Leg) -> None:
    other = store.orders.get(leg.other_id)
    if other is None or not other.remaining:
        return
    # Once the other leg has been forgotten, a new order may have its id.
    if other.terms.leg is not None and other.terms.leg.pair_ref == leg.pair_ref:
        pairs.link(order, other, store.funded)


def _recipient(core: Core, row: rows.RecipientRow) -> None:
    recipient = core.router.recipients[row.number] = Recipient(row.number)
    recipient.users = set(row.users)
    recipient.identity = row.identity
    recipient.session = row.session
    recipient.seq = row.seq
    recipient.cancel_on_disconnect = row.cancel_on_disconnect
    recipient.retained = deque(_reports(row.retained))
    core.router.kept_count += len(row.retained)
    recipient.allowed = None if row.allowed is None else set(row.allowed)
    recipient.left_ms = row.left_ms
    recipient.is_shared, recipient.takes_everything = row.is_shared, row.takes_everything
    if row.takes_everything:
        core.adoption.heirs.add(row.number)
    if row.session:
        core.session_table.index(recipient)


def _link(core: Core, row: rows.LinkRow) -> None:
    link = core.links[row.id] = Link(row.id, row.name, row.epoch)
    link.applied = row.applied
    link.forgotten = row.forgotten
    link.down_after = row.down_after
    link.outbox = _reports(row.outbox)
    for each in row.clients:
        client = Client(link, Connect(each.number, "", each.identity, each.users, each.host))
        core.sessions.index(client)
        client.owner, client.canceled = each.owner, each.canceled
        if each.copied_user:
            core.order_entry.drop_copies.start(client, each.copied_user)
        if each.undelivered is not None:
            client.outbox = _reports(each.undelivered)
        if each.owner:
            core.router.recipients[each.owner].client = client


def _reports(stored: list[rows.ReportRow]) -> list[Report]:
    return [
        from_fields(r.msg_type, orjson.loads(r.data)).to(r.client, r.msg_id, r.seq, r.user)
        for r in stored
    ]
