"""What each type of order does around the matching rule: how far it goes, and what is left."""

from typing import Final

from matcher.engine.events import Progress
from matcher.engine.ledger import Ledger
from matcher.engine.matching import match
from matcher.engine.orders import Order

_BEST_LEVELS: Final = 5


def execute(ledger: Ledger, order: Order) -> None:
    """Its trades, then Canceled if a remainder may not rest, and last its Progress."""
    match(ledger, order, order.price or _market_limit(order))
    if order.remaining and not order.price:
        ledger.cancel(order, "UNFILLED")
        return
    if order.remaining:
        order.market.side(order.is_buy).add(order)
    ledger.emit(Progress(order))


def _market_limit(order: Order) -> int:
    if order.terms.market_type == "IOC":
        return 0
    levels = order.market.side(not order.is_buy).top(_BEST_LEVELS)
    return levels[-1].price if levels else 0
