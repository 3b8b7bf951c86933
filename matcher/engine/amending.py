"""Amending an order: a smaller quantity keeps its place, any other change goes to the back."""

from matcher.engine import checks, pairs, parsing
from matcher.engine.events import Amended, Progress
from matcher.engine.execution import enter
from matcher.engine.order_store import OrderStore
from matcher.engine.orders import Order, Terms
from protocol.errors import RefusalError


def amend(store: OrderStore, order: Order, price: str, quantity: str, stop_price: str) -> None:
    checks.cancellable(order)
    wanted = _as_amended(order, price, quantity, stop_price)
    keeps_trigger = wanted.terms is order.terms
    if keeps_trigger and wanted.price == order.price and wanted.quantity <= order.quantity:
        checks.size(wanted)
        store.shrink(order, order.quantity - wanted.quantity)
        _share_again(store, order)
        store.emit(Amended(order, kept_place=True))
        store.emit(Progress(order))
        return
    checks.admit(store, wanted, order)
    best_price = 0
    if order.dormant:
        best_price = order.market.stops.best_price(order) if keeps_trigger else 0
        order.market.stops.discard(order)
    else:
        store.lift(order)
    store.restate(order, wanted.price, wanted.quantity, order.dormant, wanted.terms)
    _share_again(store, order)
    store.requeue(order)
    store.emit(Amended(order, kept_place=False))
    if best_price:
        order.market.stops.add_trailing(order, best_price, best_price)
        store.emit(Progress(order))
    else:
        enter(store, order)


def _share_again(store: OrderStore, order: Order) -> None:
    other = pairs.unlink(order, store.funded)
    if other is not None:
        pairs.link(order, other, store.funded)


def _as_amended(order: Order, price_text: str, quantity_text: str, stop_text: str) -> Order:
    """A copy for the checks to judge, so that a refusal leaves the order as it was."""
    market = order.market
    if price_text and not order.price:
        kind = order.terms.written.order_type
        raise RefusalError("INVALID_FIELD", f"price cannot be set on a {kind} order")
    price = parsing.ticks(market, "price", price_text) if price_text else order.price
    quantity = parsing.lots(market, "quantity", quantity_text) if quantity_text else order.quantity
    if quantity <= order.filled:
        filled = market.lot.text(order.filled)
        raise RefusalError(
            "INVALID_QUANTITY", f"quantity is the new total, and must be above the {filled} filled"
        )
    terms = _with_stop_price(order, stop_text) if stop_text else order.terms
    copy = Order(order.id, order.account, market, order.is_buy, price, quantity, terms, "")
    copy.filled = order.filled
    copy.remaining -= order.filled
    copy.dormant = order.dormant
    return copy


def _with_stop_price(order: Order, text: str) -> Terms:
    """A client may send back what the order has, or a placeholder if it has none."""
    market, terms = order.market, order.terms
    if not terms.stop_price and parsing.is_placeholder(text):
        return terms
    stop_price = parsing.ticks(market, "stopPrice", text)
    if stop_price == terms.stop_price:
        return terms
    if not order.dormant:
        raise RefusalError("INVALID_FIELD", "stopPrice needs a stop that has not been triggered")
    return parsing.terms(terms.written, market, terms.leg, market.tick.text(stop_price))
