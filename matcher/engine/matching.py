"""The matching rule: best price first, then first come, and trades at the resting price."""

from matcher.engine.ledger import Ledger
from matcher.engine.orders import Order


def match(ledger: Ledger, incoming: Order, limit: int) -> None:
    """Trades `incoming` against the other side, as far as the price `limit` (0: any price)."""
    opposite = incoming.market.side(not incoming.is_buy)
    while incoming.remaining:
        level = opposite.best
        if level is None or (limit and opposite.is_better(limit, level.price)):
            return
        resting = level.first
        assert resting is not None
        ledger.trade(incoming, resting, level.price, min(incoming.remaining, resting.remaining))
