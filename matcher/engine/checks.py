"""Whether the market takes a well-formed request just now. Each check raises RefusalError."""

from typing import Final

from matcher.engine import funds, holdings, liquidity, stops
from matcher.engine.order_store import OrderStore
from matcher.engine.orders import PLAIN, Order
from protocol.errors import Code, RefusalError
from protocol.limits import ICEBERG_SLICES, QUANTITY_LOTS
from protocol.model import rates

# In place of messages that would quote the quantity, and so give away hidden orders.
_AMOUNT_PROBLEMS: Final = {
    "INVALID_QUANTITY": "a quantity that is too small or too large for this market",
    "INSUFFICIENT_FUNDS": "more than is available",
    "SHORT_SALE": "more than is held: short sales are not allowed",
    "T_PLUS_ONE": "more than can be sold: some was bought today",
}


def admit_new(store: OrderStore, order: Order) -> None:
    """An order that has an amount gets its quantity here."""
    if order.quantity:
        admit(store, order)
    else:
        _admit_amount(store, order)
    if store.open_count >= store.max_open and (order.terms.may_rest or order.dormant):
        raise too_many_orders(store)


def too_many_orders(store: OrderStore) -> RefusalError:
    return RefusalError("TOO_MANY_ORDERS", f"the limit is {store.max_open} open orders")


def admit(store: OrderStore, order: Order, amended: Order | None = None) -> None:
    """`order` may be a copy of the order `amended`, as it would be."""
    market = order.market
    if not market.is_continuous:
        _phase(order)
    if market.rules.restricts_orders or market.feed is not None:
        size(order)
        _price(order)
        if market.rules.price_cage and (amended is None or amended.price != order.price):
            _cage(order)
        if market.rules.limits_sales and not order.is_buy:
            holdings.check_sale(order, _held(amended), store.funded, store.open)
    if order.terms is not PLAIN:
        _terms(order, market.clock_ms(store.now_ms))
    if store.user_limits.has_any:
        store.user_limits.check(order, amended)
    if store.funded:
        _funds(store, order, _held(amended))


def steps_and_limits(order: Order) -> None:
    """Those of its instrument, whatever the phase, the book and the account."""
    if order.quantity:
        size(order)
    _price(order)


def not_due(order: Order) -> None:
    """For a client that expects a refusal where the engine would run a stop at once."""
    market = order.market
    waits_for_price = order.dormant and not order.terms.trailing_delta and market.is_continuous
    if waits_for_price and stops.is_reached(order, *market.ticks_around_last()):
        raise RefusalError("WOULD_TRIGGER", "the last price has already reached stopPrice")


def cancellable(order: Order) -> None:
    if not order.remaining:
        state = order.status().lower()
        raise RefusalError("ORDER_FINISHED", f"order {order.id} is already {state}")
    if not order.market.cancels_allowed:
        raise RefusalError(
            "NO_CANCEL_WINDOW", f"{order.market.symbol} takes no cancel or amend at this time"
        )


def size(order: Order) -> None:
    market, quantity = order.market, order.quantity
    rules, lot = market.rules, market.lot
    least = max(rules.min_quantity, rules.min_buy_quantity if order.is_buy else 0)
    problem = ""
    if quantity < least:
        problem = f"is below the minimum of {lot.text(least)}"
    elif 0 < rules.max_quantity < quantity:
        problem = f"is over the maximum of {lot.text(rules.max_quantity)}"
    elif order.is_buy and rules.buy_lot and quantity % rules.buy_lot:
        problem = f"is not a multiple of the buy lot, {lot.text(rules.buy_lot)}"
    if problem:
        raise RefusalError("INVALID_QUANTITY", f"quantity {lot.text(quantity)} {problem}")
    if rules.min_value:
        opposite = market.side(not order.is_buy)
        price = order.price or order.terms.stop_price or opposite.displayed_price()
        # An amount that meets the minimum is not refused for being cut to whole lots.
        amount = order.terms.amount
        value = -(-amount // market.value_money) if amount else price * quantity
        if 0 < value < rules.min_value:
            least_value = f"{market.instrument.min_notional} {market.quote}"
            raise RefusalError("MIN_NOTIONAL", f"price times quantity is below {least_value}")


def _admit_amount(store: OrderStore, order: Order) -> None:
    if not order.market.is_continuous:
        _phase(order)
    order.quantity = order.remaining = liquidity.lots_for_amount(store, order)
    if not 0 < order.quantity <= QUANTITY_LOTS:
        raise _amount_refusal(order, "INVALID_QUANTITY")
    try:
        admit(store, order)
    except RefusalError as error:
        if error.code in _AMOUNT_PROBLEMS:
            raise _amount_refusal(order, error.code) from None
        raise


def _amount_refusal(order: Order, code: Code) -> RefusalError:
    amount = f"{funds.text(order.terms.amount)} {order.market.quote}"
    return RefusalError(code, f"quoteQuantity {amount} comes to {_AMOUNT_PROBLEMS[code]}")


def _held(order: Order | None) -> int:
    """As money. A pair holds the larger of its two needs."""
    if order is None:
        return 0
    own, other = funds.cover(order, order.remaining), order.other_leg()
    return own if other is None else max(own, funds.cover(other, other.remaining))


def _funds(store: OrderStore, order: Order, already_held: int) -> None:
    account, asset = order.account, funds.paid_in(order)
    needed = funds.cover(order, order.remaining)
    if needed or store.revision < 2:
        needed = needed or liquidity.market_cost(store, order) * order.market.value_money
        funds.require(account, asset, needed - already_held)
    elif not liquidity.can_pay_market(store, order, already_held):
        # The cost would give away hidden orders.
        free = funds.text(funds.available(account, asset))
        raise RefusalError(
            "INSUFFICIENT_FUNDS", f"this needs more than the {free} {asset} that is available"
        )


def _price(order: Order) -> None:
    tick = order.market.tick
    low, high = order.market.price_band()
    if high and order.price and not low <= order.price <= high:
        raise RefusalError(
            "PRICE_LIMIT",
            f"price {tick.text(order.price)} is outside today's limits, "
            f"{tick.text(low)} to {tick.text(high)}",
        )


def _cage(order: Order) -> None:
    """In continuous trading, a limit may reach only so far past the other side's best price."""
    market, price = order.market, order.price
    if not (price and market.is_continuous) or order.dormant:
        return
    best = market.side(not order.is_buy).displayed_price()
    best = best or market.side(order.is_buy).displayed_price()
    reference = best or market.last_price or market.previous_close
    low, high = rates.price_band(reference, market.rules.price_cage)
    ticks = market.rules.price_cage_ticks
    edge = max(high, reference + ticks) if order.is_buy else min(low, reference - ticks)
    if reference and (price > edge if order.is_buy else price < edge):
        raise RefusalError(
            "PRICE_CAGE",
            f"price {market.tick.text(price)} is outside the price cage, which ends at "
            f"{market.tick.text(edge)} while the market is at {market.tick.text(reference)}",
        )


def _phase(order: Order) -> None:
    symbol, phase, terms = order.market.symbol, order.market.phase(), order.terms
    if phase != "CALL_AUCTION":
        raise RefusalError("WRONG_PHASE", f"symbol {symbol} takes no orders in phase {phase}")
    if not order.dormant and (not order.price or not terms.may_rest or terms.post_only):
        raise RefusalError(
            "WRONG_PHASE", "a call auction takes no orderType MARKET, IOC, FOK or postOnly order"
        )


def _terms(order: Order, now_ms: int) -> None:
    terms = order.terms
    if 0 < terms.expire_ms <= now_ms:
        raise RefusalError(
            "INVALID_FIELD",
            f"expireTime {terms.expire_ms} has passed: it is {now_ms} ms since 1970",
        )
    if terms.display and order.quantity > terms.display * ICEBERG_SLICES:
        raise RefusalError(
            "INVALID_QUANTITY", f"displayQuantity is less than 1/{ICEBERG_SLICES} of quantity"
        )
    if terms.post_only and not order.dormant and liquidity.would_trade(order):
        raise RefusalError("WOULD_TRADE", "a postOnly order at this price would trade")
