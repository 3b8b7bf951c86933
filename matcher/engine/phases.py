"""A market's phases, and the end of its day."""

from matcher.engine import auction
from matcher.engine.execution import run_triggered
from matcher.engine.market import Market
from matcher.engine.order_store import OrderStore
from matcher.engine.orders import oldest_first
from protocol.model.hours import Phase


def change(store: OrderStore, market: Market, phase: Phase, halted: bool) -> None:
    """A halt lies over the phase, which goes on changing beneath it."""
    closing = phase == "CLOSED" and market.unhalted_phase != "CLOSED"
    call_ends = market.phase() == "CALL_AUCTION" and phase in ("BREAK", "CLOSED")
    feed = market.feed
    # A call that was halted leaves a crossed book, which continuous trading must not inherit.
    if feed is None and not halted and (call_ends or phase == "CONTINUOUS"):
        auction.uncross(store, market)
    elif feed is not None and not halted and phase == "CONTINUOUS":
        auction.uncross_locals(store, market, feed)
    market.set_phase(phase, halted)
    if closing and feed is None:
        _roll(store, market)
    elif closing:
        expire_day(store, market)  # the rest waits until the next day is fed
    store.announce(market)
    if market.is_continuous:
        market.stops.trigger(*market.ticks_around_last())
        run_triggered(store, market)


def follow_schedule(
    store: OrderStore, market: Market, phase: Phase | None, cancels_allowed: bool, day_began_ms: int
) -> None:
    """An admin's phase holds until the schedule's next change, and a halt until it is lifted."""
    if market.feed is not None:
        return
    new_day = 0 < market.day_began_ms < day_began_ms
    market.day_began_ms = max(market.day_began_ms, day_began_ms)
    market.cancels_allowed = cancels_allowed
    if new_day:
        # The matcher may have been down at the close, and the closing call still be open.
        if phase is not None and market.phase() == "CALL_AUCTION":
            auction.uncross(store, market)
        _roll(store, market)
    if phase != market.scheduled_phase or (new_day and phase is not None):
        market.scheduled_phase = phase
        change(store, market, phase or "CONTINUOUS", market.halted)
    else:
        store.announce(market)


def expire_day(store: OrderStore, market: Market) -> None:
    market.bought_today.clear()
    store.cancel_each(oldest_first(list(market.day_orders.values())), "EXPIRED")


def set_previous_close(store: OrderStore, market: Market, price: int) -> None:
    market.previous_close = price
    store.cancel_each(oldest_first(market.outside_band()), "PRICE_LIMIT")


def _roll(store: OrderStore, market: Market) -> None:
    """Rolling twice with no trade between changes nothing."""
    expire_day(store, market)
    set_previous_close(store, market, market.last_price or market.previous_close)
