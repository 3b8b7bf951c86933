"""The matching rule: best price first, then first come, and trades at the resting price."""

from matcher.engine.ledger import Ledger
from matcher.engine.orders import Order


def match(ledger: Ledger, incoming: Order, limit: int) -> bool:
    """Trades `incoming` against the other side, as far as the price `limit` (0: any price).

    False if self-trade prevention stopped it.
    """
    opposite = incoming.market.side(not incoming.is_buy)
    while incoming.remaining:
        level = opposite.best
        if level is None or (limit and opposite.is_better(limit, level.price)):
            break
        resting = level.first
        assert resting is not None
        if resting.account is not incoming.account or not incoming.terms.prevents_self_trade:
            ledger.trade(incoming, resting, level.price, min(incoming.remaining, resting.offered()))
        elif not prevent_self_trade(ledger, incoming, resting):
            return False
    return True


def prevent_self_trade(ledger: Ledger, incoming: Order, resting: Order) -> bool:
    """Whether `incoming` may go on. Its mode decides, and not the resting order's."""
    mode = incoming.terms.self_trade
    if mode != "CANCEL_TAKER":
        ledger.cancel(resting, "SELF_TRADE")
    return mode == "CANCEL_MAKER"
