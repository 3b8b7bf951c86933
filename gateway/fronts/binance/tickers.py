"""Last prices, best prices and the statistics of the last 24 hours."""

from collections.abc import Callable
from decimal import Decimal

from gateway.fronts.binance import amounts
from gateway.fronts.binance.amounts import written
from gateway.fronts.binance.params import Params
from gateway.fronts.binance.venue import Venue
from gateway.fronts.queries import Answer
from marketdata.rebuilding.local_book import EXACT

# Each field of a day's statistics, and its name in a stream.
_MINI = {
    "symbol": "s",
    "openPrice": "o",
    "highPrice": "h",
    "lowPrice": "l",
    "lastPrice": "c",
    "volume": "v",
    "quoteVolume": "q",
}
_SPAN = {"openTime": "O", "closeTime": "C", "firstId": "F", "lastId": "L", "count": "n"}
_FULL = {
    **_MINI,
    **_SPAN,
    "priceChange": "p",
    "priceChangePercent": "P",
    "weightedAvgPrice": "w",
    "prevClosePrice": "x",
    "lastQty": "Q",
    "bidPrice": "b",
    "bidQty": "B",
    "askPrice": "a",
    "askQty": "A",
}


async def day(venue: Venue, params: Params) -> object:
    names = params.choice("type", {"FULL": _FULL, "MINI": _MINI | _SPAN}, "FULL")

    def shape(ticker: Answer) -> Answer:
        return {name: value for name, value in _statistics(ticker).items() if name in names}

    return await _each(venue, params, shape)


async def price(venue: Venue, params: Params) -> object:
    return await _each(
        venue, params, lambda each: {"symbol": each["symbol"], "price": written(each["lastPrice"])}
    )


async def best(venue: Venue, params: Params) -> object:
    return await _each(venue, params, lambda each: {"symbol": each["symbol"]} | _best(each))


async def average_price(venue: Venue, params: Params) -> object:
    (ticker,) = await venue.tickers([params.symbol()])
    average = _average(ticker, "fiveMinutes")
    return {"mins": 5, "price": average, "closeTime": ticker["lastTradeTime"]}


def day_event(ticker: Answer, now_ms: int) -> Answer:
    return _event("24hrTicker", _FULL, ticker, now_ms)


def mini_event(ticker: Answer, now_ms: int) -> Answer:
    return _event("24hrMiniTicker", _MINI, ticker, now_ms)


def average_event(ticker: Answer, now_ms: int) -> Answer:
    head = {"e": "avgPrice", "E": now_ms, "s": ticker["symbol"], "i": "5m"}
    return head | {"w": _average(ticker, "fiveMinutes"), "T": ticker["lastTradeTime"]}


async def _each(venue: Venue, params: Params, shape: Callable[[Answer], Answer]) -> object:
    symbols = params.symbols()
    tickers = await venue.tickers(list(await venue.instruments()) if symbols is None else symbols)
    return shape(tickers[0]) if params.has("symbol") else list(map(shape, tickers))


def _event(kind: str, names: dict[str, str], ticker: Answer, now_ms: int) -> Answer:
    statistics = _statistics(ticker)
    return {"e": kind, "E": now_ms} | {short: statistics[name] for name, short in names.items()}


def _statistics(ticker: Answer) -> Answer:
    period = ticker["day"]
    first, count = Decimal(period["open"]), period["tradeCount"]
    change = EXACT.subtract(Decimal(ticker["lastPrice"]), first)
    return {
        "symbol": ticker["symbol"],
        "priceChange": written(change),
        "priceChangePercent": f"{100 * change / first if first else 0:.3f}",
        "weightedAvgPrice": _average(ticker, "day"),
        "prevClosePrice": written(ticker["closeBefore"]),
        "lastPrice": written(ticker["lastPrice"]),
        "lastQty": written(ticker["lastQuantity"]),
        **_best(ticker),
        "openPrice": written(first),
        "highPrice": written(period["high"]),
        "lowPrice": written(period["low"]),
        "volume": written(period["volume"]),
        "quoteVolume": written(period["value"]),
        "openTime": period["openTime"],
        "closeTime": ticker["time"],
        "firstId": -1,  # it is not kept
        "lastId": ticker["lastTradeId"] if count else -1,
        "count": count,
    }


def _best(ticker: Answer) -> Answer:
    return {
        "bidPrice": written(ticker["bid"]["price"]),
        "bidQty": written(ticker["bid"]["quantity"]),
        "askPrice": written(ticker["ask"]["price"]),
        "askQty": written(ticker["ask"]["quantity"]),
    }


def _average(ticker: Answer, period: str) -> str:
    return amounts.average(ticker[period]["value"], ticker[period]["volume"], ticker["lastPrice"])
