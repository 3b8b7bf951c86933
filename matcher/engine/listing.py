"""Lists, changes and removes instruments under the orders that rest in them."""

from collections.abc import Sequence

from matcher.engine import conversion
from matcher.engine.engine import Engine
from matcher.engine.feed.fills import FeedFills
from matcher.engine.market import Market
from matcher.engine.order_store import OrderStore
from matcher.engine.orders import oldest_first
from protocol.errors import OperatingError, RefusalError
from protocol.limits import INSTRUMENTS_LISTED, SHARD_NUMBERS
from protocol.model.instruments import Instrument
from protocol.model.shards import Assignment

_REMEDY = "start with the earlier settings and cancel them"


def add(engine: Engine, instrument: Instrument) -> None:
    """Lists an instrument that the settings do not have. Listing the same again is no error."""
    engine.require_own(instrument.symbol)
    listed = engine.markets.get(instrument.symbol)
    if listed is not None:
        if listed.instrument != instrument:
            raise RefusalError("ALREADY_LISTED", f"symbol {listed.symbol} is listed on other terms")
    elif len(engine.markets) >= INSTRUMENTS_LISTED:
        raise RefusalError("TOO_MANY_INSTRUMENTS", f"the limit is {INSTRUMENTS_LISTED} instruments")
    else:
        _put(engine, Market(instrument))


def remove(engine: Engine, symbol: str) -> int:
    """Gives how many orders it cancelled. Positions and balances stay."""
    market, store = engine.market(symbol), engine.store
    orders = oldest_first(market.open_orders())
    store.cancel_each(orders, "DELISTED")
    if market.feed is not None:
        FeedFills(store, market, market.feed).remove_all()
    market.set_phase("CLOSED", halted=False)
    store.announce(market)
    store.cascades.discard(symbol)
    del engine.markets[symbol]
    engine.listing_changes += 1
    return len(orders)


def assign(engine: Engine, shard: int, assignment: Assignment) -> None:
    """Gives up the symbols that are now another's. After an OperatingError, drop the engine."""
    for symbol in list(engine.markets):
        owner = assignment.shard_of(symbol)
        if owner != shard:
            _require_empty(engine.markets.pop(symbol), f"move from shard {shard} to shard {owner}")
            engine.configured.pop(symbol, None)
    engine.shard, engine.assignment = shard, assignment
    store = engine.store
    store.last_ref = max(store.last_ref, shard * SHARD_NUMBERS)
    store.last_trade = max(store.last_trade, shard * SHARD_NUMBERS)


def configure(engine: Engine, instruments: Sequence[Instrument], funded: bool = False) -> None:
    """Applies what differs from the last settings. After an OperatingError, drop the engine."""
    store = engine.store
    if funded != store.funded and store.open_count:
        raise OperatingError(
            f"accounts.funded cannot change while orders are open ({store.open_count}): {_REMEDY}"
        )
    store.funded = funded
    wanted = {instrument.symbol: instrument for instrument in instruments}
    for symbol in engine.configured:
        if symbol not in wanted and symbol in engine.markets:
            _require_empty(engine.markets.pop(symbol), "be removed from the settings")
    for symbol, instrument in wanted.items():
        market = engine.markets.get(symbol)
        if market is None:
            if symbol not in engine.configured:  # or else it has been delisted
                _put(engine, Market(instrument))
        elif instrument != market.instrument:
            _put(engine, _change(store, market, instrument))
    engine.configured = wanted
    feeds = [market.feed for market in engine.markets.values()]
    store.feed_count = sum([len(feed.orders) for feed in feeds if feed is not None])


def _put(engine: Engine, market: Market) -> None:
    engine.markets[market.symbol] = market
    engine.listing_changes += 1
    engine.store.announce(market)


def _require_empty(market: Market, change: str) -> None:
    count = len(market.open_orders())
    if count:
        raise OperatingError(
            f"instrument {market.symbol} cannot {change} while it has open orders ({count}): "
            + _REMEDY
        )


def _held_for_fees(market: Market) -> tuple[int, int]:
    return market.rules.buyers_rate(), market.rules.min_fee


def _change(store: OrderStore, market: Market, instrument: Instrument) -> Market:
    before, fresh = market.instrument, Market(instrument)
    if fresh.base != market.base or fresh.quote != market.quote:
        _require_empty(market, "change its base or quote")
        return fresh
    if store.funded and _held_for_fees(fresh) != _held_for_fees(market):
        _require_empty(market, "change the fees that are held for buys")
    if fresh.tick.text(1) != market.tick.text(1) or fresh.lot.text(1) != market.lot.text(1):
        if market.feed is not None:
            _require_empty(market, "change its tick or lot")
            return fresh
        market = conversion.convert(market, fresh, store.revision)
    market.instrument = instrument
    market.apply_rules()
    # The previous close rolls by itself, so the setting counts only when it is edited.
    if instrument.previous_close != before.previous_close:
        market.previous_close = market.tick.count(instrument.previous_close)
        market.set_last_price(0)
    if instrument.hours() != before.hours():
        market.day_began_ms = 0  # or the new hours could look like a new day
    outside = market.outside_band()
    if outside:
        raise OperatingError(
            f"instrument {market.symbol} cannot take price limits that leave open orders outside "
            f"({len(outside)}, such as {outside[0].id!r}): {_REMEDY}"
        )
    return market
