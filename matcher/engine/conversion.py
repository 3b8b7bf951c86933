"""Moves a market's open orders to a new tick or lot.

What can still trade must fit the new units exactly. What is only an order's past need not.
"""

from msgspec.structs import replace

from matcher.engine import parsing
from matcher.engine.market import Market
from matcher.engine.orders import PLAIN, Order, Past
from protocol.errors import OperatingError, RefusalError
from protocol.model import decimals
from protocol.model.decimals import Increment
from protocol.model.order_commands import Place


def convert(old: Market, new: Market, revision: int) -> Market:
    """Finished orders and fills stay with the old market, whose units they are counted in."""
    for order in old.open_orders():
        is_triggered = order in old.stops.triggered
        best_price = _best_price(order, new.tick)
        if order.dormant:
            old.stops.discard(order)
        else:
            old.side(order.is_buy).remove(order)
        try:
            _move(order, new)
        except (ValueError, RefusalError) as error:
            raise OperatingError(
                f"instrument {old.symbol} cannot change to tick {new.tick.text(1)} and lot "
                f"{new.lot.text(1)}: in open order {order.id!r}, {error}"
            ) from None
        new.put(order, is_triggered, best_price)
    new.day_orders, old.day_orders = old.day_orders, {}
    new.commissions, old.commissions = old.commissions, {}
    new.bought_today, old.bought_today = old.bought_today, {}
    last_price = old.last_price_text() or "0"
    new.last_price = new.tick.nearest(last_price)
    if revision >= 2 and not _fits(last_price, new.tick):
        new.off_tick_price = last_price
    new.previous_close = new.tick.nearest(old.tick.text(old.previous_close))
    new.day_began_ms = old.day_began_ms
    new.cancels_allowed = old.cancels_allowed
    new.scheduled_phase = old.scheduled_phase
    new.set_phase(old.unhalted_phase, old.halted)
    return new


def in_present_units(command: Place, first: Order, past: Past) -> Place:
    """A repeat of `first`, as it now counts itself. Raises ValueError if this is no repeat."""
    tick, lot, written = first.market.tick, first.market.lot, command.instructions
    pairs = [(command.quantity, past.quantity)]
    if not first.terms.is_market:
        pairs.append((command.price, past.price))
    if written is not None and first.terms.placed_stop_price:
        pairs.append((written.stop_price, past.stop_price))
        written = replace(written, stop_price=first.terms.written.stop_price)
    if any(decimals.parse_shortest(one) != decimals.parse_shortest(other) for one, other in pairs):
        raise ValueError("it differs from the first")
    price, quantity = first.placed()
    same = Place(*command.values())
    same.price, same.quantity, same.instructions = tick.text(price), lot.text(quantity), written
    return same


def _move(order: Order, new: Market) -> None:
    old, terms = order.market, order.terms
    past = old.pasts.pop(order.ref, None) or Past(
        old.tick.text(order.placed()[0]),
        old.lot.text(order.placed()[1]),
        old.tick.text(terms.placed_stop_price),
        0,
    )
    order.market = new
    order.price = _recount(order.price, old.tick, new.tick)
    order.quantity = _recount(order.quantity, old.lot, new.lot)
    order.remaining = _recount(order.remaining, old.lot, new.lot)
    order.shown = _recount(order.shown, old.lot, new.lot)
    order.filled = _recount(order.filled, old.lot, new.lot)
    money = order.filled_value * old.value_money + past.value_rest
    order.filled_value, past.value_rest = divmod(money, new.value_money)
    details = order.own_details()
    details.placed = _stand_in(past.price, new.tick), _stand_in(past.quantity, new.lot)
    if terms is not PLAIN:
        written, amended = terms.written, terms.amended_stop_price
        is_past = bool(amended) or not order.dormant
        if is_past and not _fits(old.tick.text(terms.placed_stop_price), new.tick):
            stop_price = new.tick.text(_stand_in(past.stop_price, new.tick))
            written = replace(written, stop_price=stop_price)
        if amended and order.dormant:
            amended = new.tick.text(parsing.ticks(new, "stopPrice", amended))
        details.terms = parsing.terms(written, new, terms.leg, amended)
    prices_fit = _fits(past.price, new.tick) and _fits(past.stop_price, new.tick)
    is_rewritten = order.terms.placed_stop_price != _stand_in(past.stop_price, new.tick)
    if past.value_rest or is_rewritten or not (prices_fit and _fits(past.quantity, new.lot)):
        new.pasts[order.ref] = past


def _best_price(order: Order, tick: Increment) -> int:
    """Of a trailing stop, rounded so that it fires no sooner."""
    price = order.market.stops.best_price(order)
    if not price:
        return 0
    text = order.market.tick.text(price)
    return _stand_in(text, tick) if order.is_buy else max(tick.floor(text), 1)


def _recount(count: int, old: Increment, new: Increment) -> int:
    text = old.text(count)
    try:
        return new.count(text)
    except ValueError as error:
        raise ValueError(f"{text} {error}") from None


def _stand_in(text: str, increment: Increment) -> int:
    """Exact if it fits, and 0 only for 0."""
    return increment.floor(text) + int(not _fits(text, increment))


def _fits(text: str, increment: Increment) -> bool:
    try:
        increment.count(text)
    except ValueError:
        return False
    return True
