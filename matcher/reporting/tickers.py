"""A market's best prices, and what it has traded lately."""

from marketdata.tape import INTERVALS_MS, Bar
from matcher.engine import funds
from matcher.engine.book import BookSide
from matcher.engine.market import Market
from protocol.model.messages import BookLevel, Period, Ticker


def ticker(market: Market, time_ms: int) -> Ticker:
    """An absent price or quantity is 0."""
    now_ms, prints = market.clock_ms(time_ms), market.tape.prints
    last = prints[-1] if prints else None
    day, close_before = _lately(market, now_ms, INTERVALS_MS["1d"])
    return Ticker(
        market.symbol,
        now_ms,
        _best(market, market.bids),
        _best(market, market.asks),
        market.tick.text(_last_price(market)),
        market.lot.text(0 if last is None else last.quantity),
        0 if last is None else last.number,
        0 if last is None else last.time_ms,
        market.tick.text(close_before),
        day,
        _lately(market, now_ms, INTERVALS_MS["5m"])[0],
    )


def _best(market: Market, side: BookSide) -> BookLevel:
    for level in side.displayed(1):
        return BookLevel(
            market.tick.text(level.price), market.lot.text(level.shown), level.shown_count
        )
    return BookLevel("0", "0", 0)


def _last_price(market: Market) -> int:
    return market.last_price or market.previous_close


def _lately(market: Market, now_ms: int, length_ms: int) -> tuple[Period, int]:
    """In whole minutes, the current one included. With the last price before them."""
    minute_ms = INTERVALS_MS["1m"]
    first_ms = now_ms - now_ms % minute_ms + minute_ms - length_ms
    inside: list[Bar] = []
    close_before = market.previous_close
    for bar in reversed(market.tape.bars("1m")):
        if bar.start_ms < first_ms:
            close_before = bar.close
            break
        inside.append(bar)
    total = Bar(first_ms, inside[-1].open if inside else _last_price(market))
    for bar in inside:
        total.add(bar.high, bar.low, bar.close, bar.volume, bar.value, bar.trades)
    tick = market.tick
    period = Period(
        first_ms,
        tick.text(total.open),
        tick.text(total.high),
        tick.text(total.low),
        market.lot.text(total.volume),
        funds.text(total.value * market.value_money),
        total.trades,
    )
    return period, close_before
