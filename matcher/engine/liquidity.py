"""What an order would meet in the book, found without trading."""

from collections import deque
from typing import Final

from matcher.engine import funds
from matcher.engine.book import Level
from matcher.engine.matching import self_trade_mode
from matcher.engine.order_store import OrderStore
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


def reach(
    store: OrderStore, order: Order, limit: int, most_value: int = -1
) -> tuple[int, int, int]:
    """The quantity that would trade, its value, and the last price. It stops past `most_value`."""
    quantity = value = last_price = 0
    for level in order.market.side(not order.is_buy).levels(limit):
        offered, stopped = _offered(store, level, order, order.remaining - quantity)
        taken = min(offered, order.remaining - quantity)
        if taken:
            quantity, value, last_price = quantity + taken, value + taken * level.price, level.price
        if stopped or quantity == order.remaining or 0 <= most_value < value:
            break
    return quantity, value, last_price


def market_cost(store: OrderStore, order: Order, most_value: int = -1) -> int:
    """In ticks times lots: what a market buy would pay now, and hold for any part that rests."""
    limit = market_limit(order)
    if is_pegged(order):
        return limit * order.remaining
    quantity, value, last_price = reach(store, order, limit, most_value)
    if order.terms.may_rest:
        value += (order.remaining - quantity) * (last_price or order.market.bids.displayed_price())
    return value


def lots_for_amount(store: OrderStore, order: Order) -> int:
    """What its amount buys or sells. Any that outlasts the book counts at the last level."""
    market = order.market
    left, quantity = order.terms.amount // market.value_money, 0
    price = 0
    for level in market.side(not order.is_buy).levels(market_limit(order)):
        price = level.price
        offered, stopped = _offered(store, level, order, left // price + 1)
        if stopped or offered > left // price:
            break
        left, quantity = left - offered * price, quantity + offered
    step = (market.rules.buy_lot if order.is_buy else 0) or 1
    price = price or market.last_price or market.previous_close
    if not price:
        return step
    quantity += left // price
    return quantity - quantity % step


def can_pay_market(store: OrderStore, order: Order, already_held: int = 0) -> bool:
    market = order.market
    free = funds.available(order.account, market.quote) + already_held - market.rules.min_fee
    most_value = free // market.buy_money
    return free >= 0 and market_cost(store, order, most_value) <= most_value


def passes_trade_limit(store: OrderStore, order: Order, limit: int) -> bool:
    """Whether filling the order would take more trades than one request may make."""
    wanted, allowed = order.remaining, store.max_work
    if wanted <= allowed and not order.terms.prevents_self_trade:
        return False
    for level in order.market.side(not order.is_buy).levels(limit):
        reserves: deque[tuple[int, int]] = deque()  # of icebergs: the slice, and what is left
        resting = level.first
        while resting is not None or reserves:
            if wanted <= 0 or not allowed:
                return wanted > 0
            allowed -= 1
            if resting is None or (reserves and resting.terms.hidden):
                display, left = reserves.popleft()
                offered = min(display, left)
            else:
                display, left, offered = resting.terms.display, resting.remaining, resting.offered()
                if order.terms.prevents_self_trade and resting.account is order.account:
                    left = offered = 0
                resting = resting.behind
            wanted -= offered
            if left > offered:
                reserves.append((display, left - offered))
    return False


def _offered(store: OrderStore, level: Level, incoming: Order, wanted: int) -> tuple[int, bool]:
    """What the level has for the order, and whether one of its user's own then stops it."""
    if not incoming.terms.prevents_self_trade:
        return level.quantity, False
    shown = total = 0
    resting = level.first
    while resting is not None and shown < wanted:
        if resting.account is not incoming.account:
            shown, total = shown + resting.shown, total + resting.remaining
        elif self_trade_mode(store, incoming) != "CANCEL_MAKER":
            # Icebergs refill behind a displayed order, and ahead of a hidden one.
            return total if resting.terms.hidden else shown, True
        resting = resting.behind
    return total, False
