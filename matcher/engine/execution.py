"""What each type of order does around the matching rule: how far it goes, and what is left."""

from matcher.engine import liquidity, stops
from matcher.engine.events import CancelReason, Progress
from matcher.engine.market import Market
from matcher.engine.matching import match, prevent_self_trade
from matcher.engine.order_store import OrderStore
from matcher.engine.orders import PLAIN, Order
from matcher.engine.own_orders import OwnOrders


def enter(store: OrderStore, order: Order) -> None:
    """Runs a new or repriced order up to its Progress, and then the stops that it sets off."""
    market = order.market
    if not order.dormant:
        _execute(store, order)
    elif not (market.is_continuous and stops.is_reached(order, *market.ticks_around_last())):
        market.stops.add(order)
        store.emit(Progress(order))
    elif order.terms.trailing_delta:
        market.stops.add_trailing(order, *market.ticks_around_last())
        store.emit(Progress(order))
    else:
        _wake(store, order)
    run_triggered(store, market)


def run_triggered(store: OrderStore, market: Market) -> None:
    """At the limit on work, the rest are left to `Engine.run_stops`, and so are any after them."""
    if not market.stops.count or market.symbol in store.cascades:
        return
    while market.stops.triggered and market.is_continuous:
        if store.work >= store.max_work:
            store.cascades.add(market.symbol)
            return
        store.work += 1
        _wake(store, market.stops.take_triggered())


def _wake(store: OrderStore, order: Order) -> None:
    store.cancel_other_leg(order)
    store.restate(order, order.price, order.quantity, dormant=False)
    store.requeue(order)
    if order.terms.post_only and liquidity.would_trade(order):
        store.cancel(order, "WOULD_TRADE")
    elif store.funded and not _can_pay(store, order):
        store.cancel(order, "INSUFFICIENT_FUNDS")
    else:
        _execute(store, order)


def _can_pay(store: OrderStore, order: Order) -> bool:
    return order.price != 0 or not order.is_buy or liquidity.can_pay_market(store, order)


def _execute(store: OrderStore, order: Order) -> None:
    market = order.market
    if not market.is_continuous:
        ending = _join_call(store, order)
    elif order.terms is PLAIN:
        ending = match(store, order, order.price)
    else:
        ending = _match_on_terms(store, order)
    if ending is not None:
        store.cancel(order, ending)
        return
    if order.remaining:
        assert not (market.is_continuous and market.feed is None and liquidity.would_trade(order))
        store.rest(order)
    store.emit(Progress(order))


def _match_on_terms(store: OrderStore, order: Order) -> CancelReason | None:
    """Gives the reason, if what is left of the order is not to rest."""
    market, terms = order.market, order.terms
    limit = order.price or liquidity.market_limit(order)
    if not order.price and liquidity.is_pegged(order):
        if not limit:
            return "UNFILLED"
        store.restate(order, limit, order.quantity, dormant=False)
    if terms.time_in_force == "FOK":
        if liquidity.reach(store, order, limit)[0] < order.remaining:
            return "UNFILLED"
        if liquidity.passes_trade_limit(store, order, limit):
            return "TRADE_LIMIT"
    ending = match(store, order, limit)
    if ending is not None or not order.remaining:
        return ending
    assert terms.time_in_force != "FOK", "a FOK order was filled in part"
    if terms.may_rest and not order.price:
        price = market.last_price if order.filled else market.side(order.is_buy).displayed_price()
        store.restate(order, price, order.quantity, dormant=False)
    return None if terms.may_rest and order.price else "UNFILLED"


def _join_call(store: OrderStore, order: Order) -> CancelReason | None:
    """Self-trades are prevented on entry: a cancel during the uncross would falsify its price."""
    if not order.terms.prevents_self_trade:
        return None
    market, last_work = order.market, store.work + store.max_work
    own = market.own_orders = market.own_orders or OwnOrders(market.resting())
    while (resting := own.first(order.account.user, not order.is_buy)) is not None:
        if not order.accepts(resting.price):
            break
        if store.work == last_work:
            return "TRADE_LIMIT"
        if not prevent_self_trade(store, order, resting):
            return "SELF_TRADE"
    return None
