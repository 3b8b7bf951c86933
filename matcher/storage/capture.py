"""Describes the core as the parts of a snapshot."""

from collections.abc import Iterator
from typing import Final

from matcher.engine.engine import Engine
from matcher.engine.market import Market
from matcher.engine.orders import PLAIN, Order
from matcher.routing.core import Core
from matcher.routing.links import Link
from matcher.routing.post import Mailbox
from matcher.storage import rows

_PART_ROWS: Final = 10_000


def capture(core: Core) -> Iterator[rows.Part]:
    engine = core.engine
    ledger = engine.ledger
    yield rows.Head(
        core.steps,
        ledger.now_ms,
        ledger.last_ref,
        ledger.last_trade,
        core.post.last_mailbox,
        ledger.limits,
        list(engine.configured.values()),
    )
    yield from _engine_parts(engine)
    for mailbox in core.post.mailboxes.values():
        yield _mailbox(mailbox)
    for user, reports in core.post.held.items():
        yield rows.Held(user, list(reports))
    for link in core.links.values():
        yield _link(link)
    yield rows.Tail()


def _engine_parts(engine: Engine) -> Iterator[rows.Part]:
    orders = list(engine.ledger.finished)
    positions: dict[Market, int] = {}
    for market in [*engine.markets.values(), *[order.market for order in orders]]:
        if market not in positions:
            positions[market] = len(positions)
            yield _market(market, engine.markets.get(market.symbol) is market)
    accounts = list(engine.ledger.accounts.values())
    for at in range(0, len(accounts), _PART_ROWS):
        yield rows.Accounts([rows.AccountRow(each.user) for each in accounts[at : at + _PART_ROWS]])
    for market in engine.markets.values():
        orders += market.open_orders()
    for at in range(0, len(orders), _PART_ROWS):
        part = orders[at : at + _PART_ROWS]
        yield rows.Orders([_order(order, positions[order.market]) for order in part])


def _market(market: Market, listed: bool) -> rows.MarketRow:
    return rows.MarketRow(market.instrument, listed, market.last_price)


def _order(order: Order, market: int) -> rows.OrderRow:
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
        None if order.terms is PLAIN else rows.TermsRow(*order.terms.values()),
    )


def _mailbox(mailbox: Mailbox) -> rows.MailboxRow:
    return rows.MailboxRow(
        mailbox.number,
        sorted(mailbox.users),
        mailbox.identity,
        mailbox.session,
        mailbox.seq,
        mailbox.cancel_on_disconnect,
        list(mailbox.retained),
    )


def _link(link: Link) -> rows.LinkRow:
    clients = [
        rows.ClientRow(
            each.number,
            each.identity,
            None if each.users is None else sorted(each.users),
            each.owner,
        )
        for each in link.clients.values()
    ]
    return rows.LinkRow(
        link.id, link.name, link.applied, link.forgotten, link.down_after, clients, link.outbox
    )
