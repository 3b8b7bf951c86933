"""What each type of order does around the matching rule: how far it goes, and what is left."""

from matcher.engine import funds, liquidity, stops
from matcher.engine.events import CancelReason, Progress
from matcher.engine.ledger import Ledger
from matcher.engine.market import Market
from matcher.engine.matching import match, prevent_self_trade
from matcher.engine.orders import PLAIN, Order


def enter(ledger: Ledger, order: Order) -> None:
    """Runs a new or repriced order up to its Progress, and then the stops that it sets off."""
    market = order.market
    if not order.dormant:
        _execute(ledger, order)
    elif market.is_continuous and stops.is_due(order, market.last_price):
        _wake(ledger, order)
    else:
        market.stops.add(order)
        ledger.emit(Progress(order))
    run_triggered(ledger, market)


def run_triggered(ledger: Ledger, market: Market) -> None:
    while (order := market.stops.next_triggered()) is not None:
        _wake(ledger, order)


def _wake(ledger: Ledger, order: Order) -> None:
    ledger.restate(order, order.price, order.quantity, dormant=False)
    if order.terms.post_only and liquidity.would_trade(order):
        ledger.cancel(order, "WOULD_TRADE")
    elif ledger.funded and not _can_pay(order):
        ledger.cancel(order, "INSUFFICIENT_FUNDS")
    else:
        _execute(ledger, order)


def _can_pay(order: Order) -> bool:
    if order.price or not order.is_buy:
        return True
    cost = liquidity.market_cost(order) * order.market.value_money
    return cost <= funds.available(order.account, order.market.quote)


def _execute(ledger: Ledger, order: Order) -> None:
    ending: CancelReason | None = None
    if not order.market.is_continuous:
        ending = _join_call(ledger, order)
    elif order.terms is PLAIN:
        match(ledger, order, order.price)
    else:
        ending = _match_on_terms(ledger, order)
    if ending is not None:
        ledger.cancel(order, ending)
        return
    if order.remaining:
        ledger.rest(order)
    ledger.emit(Progress(order))


def _match_on_terms(ledger: Ledger, order: Order) -> CancelReason | None:
    """Gives the reason, if what is left of the order is not to rest."""
    market, terms = order.market, order.terms
    limit = order.price or liquidity.market_limit(order)
    if not order.price and liquidity.is_pegged(order):
        if not limit:
            return "UNFILLED"
        ledger.restate(order, limit, order.quantity, dormant=False)
    if terms.time_in_force == "FOK" and liquidity.reach(order, limit)[0] < order.remaining:
        return "UNFILLED"
    if not match(ledger, order, limit):
        return "SELF_TRADE"
    if not order.remaining:
        return None
    if terms.may_rest and not order.price:
        price = market.last_price if order.filled else market.side(order.is_buy).displayed_price()
        ledger.restate(order, price, order.quantity, dormant=False)
    return None if terms.may_rest and order.price else "UNFILLED"


def _join_call(ledger: Ledger, order: Order) -> CancelReason | None:
    """Self-trades are prevented on entry: a cancel during the uncross would falsify its price."""
    if order.terms.prevents_self_trade:
        for level in list(order.market.side(not order.is_buy).levels(order.price)):
            for resting in level.orders():
                own = resting.account is order.account
                if own and not prevent_self_trade(ledger, order, resting):
                    return "SELF_TRADE"
    return None
