"""Builds a core from the parts of a snapshot."""

from collections import deque
from collections.abc import Iterable

from matcher.engine.accounts import Account
from matcher.engine.ledger import Ledger
from matcher.engine.market import Market
from matcher.engine.orders import PLAIN, Order, Terms
from matcher.routing.core import Core
from matcher.routing.links import Client, Link
from matcher.routing.post import Mailbox
from matcher.storage import rows


def restore(parts: Iterable[rows.Part]) -> Core | None:
    """None if the parts stop before their tail."""
    core = Core()
    ledger = core.engine.ledger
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
                ledger.accounts[account.user] = Account(account.user)
        elif isinstance(part, rows.Orders):
            for row in part.rows:
                _order(ledger, markets[row.market], row)
        elif isinstance(part, rows.MailboxRow):
            _mailbox(core, part)
        elif isinstance(part, rows.Held):
            core.post.held[part.user] = deque(part.reports)
            core.post.kept_count += len(part.reports)
        elif isinstance(part, rows.LinkRow):
            _link(core, part)
        else:
            return core
    return None


def _head(core: Core, head: rows.Head) -> None:
    ledger = core.engine.ledger
    core.steps = head.steps
    ledger.now_ms = head.now_ms
    ledger.last_ref = head.last_ref
    ledger.last_trade = head.last_trade
    ledger.set_limits(head.limits)
    core.post.last_mailbox = head.last_mailbox
    core.engine.configured = {instrument.symbol: instrument for instrument in head.configured}


def _market(row: rows.MarketRow) -> Market:
    market = Market(row.instrument)
    market.last_price = row.last_price
    return market


def _order(ledger: Ledger, market: Market, row: rows.OrderRow) -> None:
    terms = PLAIN if row.terms is None else Terms(row.terms.order_type, row.terms.market_type)
    account = ledger.accounts[row.user]
    order = Order(
        row.id, account, market, row.is_buy, row.price, row.quantity, terms, row.client_order_id
    )
    order.remaining = row.remaining
    order.ref = row.ref
    order.owner = row.owner
    order.updated_ms = row.updated_ms
    order.filled = row.filled
    order.filled_value = row.filled_value
    ledger.index(order)
    if order.remaining:
        market.side(order.is_buy).add(order)


def _mailbox(core: Core, row: rows.MailboxRow) -> None:
    mailbox = core.post.mailboxes[row.number] = Mailbox(row.number)
    mailbox.users = set(row.users)
    mailbox.identity = row.identity
    mailbox.session = row.session
    mailbox.seq = row.seq
    mailbox.cancel_on_disconnect = row.cancel_on_disconnect
    mailbox.retained = deque(row.retained)
    core.post.kept_count += len(row.retained)
    if row.session:
        core.sessions.index(mailbox)


def _link(core: Core, row: rows.LinkRow) -> None:
    link = core.links[row.id] = Link(row.id, row.name)
    link.applied = row.applied
    link.forgotten = row.forgotten
    link.down_after = row.down_after
    link.outbox = row.outbox
    for each in row.clients:
        client = link.clients[each.number] = Client(link, each.number, each.identity, each.users)
        client.owner = each.owner
        if each.owner:
            core.post.mailboxes[each.owner].client = client
