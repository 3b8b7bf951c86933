"""For an engine that ends before its process does."""

from matcher.engine.engine import Engine
from matcher.engine.feed.fills import FeedFills


def unlink(engine: Engine) -> None:
    """Orders refer to each other and are hidden from the collector, so none would be freed."""
    store = engine.store
    for market in engine.markets.values():
        market.activity = None
        store.cancel_each(market.open_orders(), "DISCONNECTED")
        if market.feed is not None:
            FeedFills(store, market, market.feed).remove_all()
    store.take_events()
