"""What an order would meet in the book, found without trading."""

from typing import Final

from matcher.engine.book import Level
from matcher.engine.orders import Order

_BEST_LEVELS: Final = 5


def would_trade(order: Order) -> bool:
    opposite = order.market.side(not order.is_buy)
    return opposite.best is not None and not opposite.is_better(order.price, opposite.best.price)


def is_pegged(order: Order) -> bool:
    """Whether it is a market order that becomes a limit order before it trades."""
    return order.terms.market_type in ("OPPOSITE_BEST", "OWN_BEST")


def market_limit(order: Order) -> int:
    """How far a market order may go. 0 is any price or, if it is pegged, none to refer to."""
    kind, market = order.terms.market_type, order.market
    if is_pegged(order):
        return market.side(order.is_buy == (kind == "OWN_BEST")).displayed_price()
    limit = 0
    if kind != "IOC":
        for count, level in enumerate(market.side(not order.is_buy).levels(), 1):
            limit = level.price
            if count == _BEST_LEVELS:
                break
    return limit


def reach(order: Order, limit: int) -> tuple[int, int, int]:
    """The quantity that would trade, its value, and the last price."""
    quantity = value = last_price = 0
    for level in order.market.side(not order.is_buy).levels(limit):
        offered, stopped = _offered(level, order, order.remaining - quantity)
        taken = min(offered, order.remaining - quantity)
        if taken:
            quantity, value, last_price = quantity + taken, value + taken * level.price, level.price
        if stopped or quantity == order.remaining:
            break
    return quantity, value, last_price


def market_cost(order: Order) -> int:
    """In ticks times lots: what a market buy would pay now, and hold for any part that rests."""
    limit = market_limit(order)
    if is_pegged(order):
        return limit * order.remaining
    quantity, value, last_price = reach(order, limit)
    if order.terms.may_rest:
        value += (order.remaining - quantity) * (last_price or order.market.bids.displayed_price())
    return value


def _offered(level: Level, incoming: Order, wanted: int) -> tuple[int, bool]:
    """What the level has for the order, and whether one of its user's own then stops it."""
    if not incoming.terms.prevents_self_trade:
        return level.quantity, False
    shown = total = 0
    resting = level.first
    while resting is not None and shown < wanted:
        if resting.account is not incoming.account:
            shown, total = shown + resting.shown, total + resting.remaining
        elif incoming.terms.self_trade != "CANCEL_MAKER":
            # Icebergs refill behind a displayed order, and ahead of a hidden one.
            return total if resting.terms.hidden else shown, True
        resting = resting.behind
    return total, False
