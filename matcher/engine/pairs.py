"""One-cancels-the-other pairs. Two legs are linked for as long as both are open.

Each leg holds what it would hold alone. Only one can trade, so the link gives the smaller back.
"""

from matcher.engine import funds, holdings
from matcher.engine.orders import Order


def link(one: Order, other: Order, is_funded: bool) -> None:
    shared = min(funds.cover(one, one.remaining), funds.cover(other, other.remaining))
    _point(one, other, shared)
    _point(other, one, shared)
    _hold(one, -shared, is_funded)


def unlink(order: Order, is_funded: bool) -> Order | None:
    """Gives the other leg, if they were linked."""
    leg = order.terms.leg
    if leg is None or leg.other is None:
        return None
    other = leg.other
    _hold(order, leg.shared, is_funded)
    _point(order, None, 0)
    _point(other, None, 0)
    return other


def _point(order: Order, other: Order | None, shared: int) -> None:
    leg = order.terms.leg
    assert leg is not None
    leg.other, leg.shared = other, shared


def _hold(order: Order, money: int, is_funded: bool) -> None:
    if is_funded and money:
        order.account.balances[funds.paid_in(order)].held += money
    elif not (is_funded or order.is_buy):
        holdings.note_offer(order, money // order.market.lot_money)
