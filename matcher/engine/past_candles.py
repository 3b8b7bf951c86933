"""Gives a market that has not traded yet a past, for charts and for indicators to start on."""

from marketdata.tape import INTERVALS_MS, Bar
from matcher.engine import parsing
from matcher.engine.events import CandlesImported
from matcher.engine.market import Market
from matcher.engine.order_store import OrderStore
from protocol.errors import RefusalError
from protocol.model.commands import PastCandle


def add(store: OrderStore, market: Market, candles: list[PastCandle]) -> None:
    """They are of one minute, oldest first. Raises RefusalError, and then adds none."""
    if market.last_price or market.feed is not None:
        raise RefusalError("WRONG_PHASE", f"{market.symbol} has traded, so its past is fixed")
    minute_ms, known = INTERVALS_MS["1m"], market.tape.bars("1m")
    earliest_ms = known[-1].start_ms + minute_ms if known else 0
    bars: list[Bar] = []
    for candle in candles:
        start_ms = candle.open_time
        if start_ms % minute_ms or not earliest_ms <= start_ms <= store.now_ms - minute_ms:
            raise RefusalError(
                "INVALID_FIELD",
                f"openTime {start_ms} must begin a minute that is over, and follow the one before",
            )
        bars.append(_bar(market, candle))
        earliest_ms = start_ms + minute_ms
    for bar in bars:
        market.tape.add_past(bar)
    store.emit(CandlesImported(market, bars))
    store.announce(market)


def _bar(market: Market, candle: PastCandle) -> Bar:
    bar = Bar(candle.open_time, parsing.ticks(market, "open", candle.open))
    high, low = parsing.ticks(market, "high", candle.high), parsing.ticks(market, "low", candle.low)
    close = parsing.ticks(market, "close", candle.close)
    if not low <= min(bar.open, close) <= max(bar.open, close) <= high:
        raise RefusalError(
            "INVALID_PRICE", f"at openTime {bar.start_ms}, open or close is outside low to high"
        )
    volume = parsing.lots(market, "volume", candle.volume)
    bar.add(high, low, close, volume, volume * close, 0)
    return bar
