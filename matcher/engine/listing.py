"""Lists, changes and removes instruments under the orders that rest in them."""

from collections.abc import Sequence

from matcher.engine.engine import Engine
from matcher.engine.market import Market
from matcher.engine.orders import Order
from protocol.decimals import Step
from protocol.errors import OperatingError
from protocol.instruments import Instrument


def configure(engine: Engine, instruments: Sequence[Instrument]) -> None:
    """Applies what differs from the last settings. After an OperatingError, drop the engine."""
    wanted = {instrument.symbol: instrument for instrument in instruments}
    for symbol in engine.configured:
        if symbol not in wanted:
            _require_empty(engine.markets.pop(symbol), "be removed from the settings")
    for symbol, instrument in wanted.items():
        market = engine.markets.get(symbol)
        if market is None:
            engine.markets[symbol] = Market(instrument)
        elif instrument != engine.configured.get(symbol):
            engine.markets[symbol] = _change(market, instrument)
    engine.configured = wanted


def _require_empty(market: Market, change: str) -> None:
    count = len(market.open_orders())
    if count:
        raise OperatingError(
            f"instrument {market.symbol} cannot {change} while it has open orders ({count}): "
            "start with the earlier settings and cancel them"
        )


def _change(old: Market, instrument: Instrument) -> Market:
    new = Market(instrument)
    if new.base != old.base or new.quote != old.quote:
        _require_empty(old, "change its base or quote")
        return new
    if new.tick.text(1) == old.tick.text(1) and new.lot.text(1) == old.lot.text(1):
        old.set_rules(instrument)
        return old
    # Finished orders stay with the old market, whose units they are counted in.
    for order in old.open_orders():
        old.side(order.is_buy).remove(order)
        try:
            _move(order, new)
        except ValueError as error:
            raise OperatingError(
                f"instrument {old.symbol} cannot change to tick {instrument.tick} and lot "
                f"{instrument.lot}: open order {order.id!r} {error}"
            ) from None
        new.side(order.is_buy).add(order)
    new.last_price = new.tick.nearest(old.tick.text(old.last_price))
    return new


def _move(order: Order, new: Market) -> None:
    old = order.market
    order.market = new
    order.price = _recount(order.price, old.tick, new.tick)
    order.quantity = _recount(order.quantity, old.lot, new.lot)
    order.remaining = _recount(order.remaining, old.lot, new.lot)
    order.filled = _recount(order.filled, old.lot, new.lot)
    old_scale, new_scale = old.tick.scale + old.lot.scale, new.tick.scale + new.lot.scale
    value = order.filled_value * old.tick.units * old.lot.units * 10**new_scale
    order.filled_value, rest = divmod(value, new.tick.units * new.lot.units * 10**old_scale)
    if rest:
        raise ValueError("has fills at prices that the tick cannot express")


def _recount(count: int, old: Step, new: Step) -> int:
    text = old.text(count)
    try:
        return new.count(text)
    except ValueError as error:
        raise ValueError(f"has {text}, which {error}") from None
