import datetime as dt
import random
from decimal import Decimal

import pytest
from websockets.exceptions import InvalidStatus

from crossbook import RefusedError
from tests.binance.bot import SYMBOL, ApiError, FollowedBook, book_of, levels

MINUTE_MS = 60_000


def trade(native, price, quantity=1):
    native.order(SYMBOL, "SELL", quantity, price)
    native.order(SYMBOL, "BUY", quantity, price)


def test_snapshots_and_diffs_join_with_no_gap_even_across_a_restart(exchange, alice, native):
    socket, bid = alice.socket(), {"symbol": SYMBOL, "side": "BUY", "type": "LIMIT_MAKER"}
    for ticks in range(1, 3_101):
        socket.send("order.place", **bid, quantity=0.1, price=ticks / 100)
    assert {socket.take()["status"] for _ in range(3_100)} == {200}
    chance, books = random.Random(7), []
    for turn in range(6):
        books.append(FollowedBook(alice))
        for _ in range(20):
            side, price = chance.choice(["BUY", "SELL"]), chance.randint(3_090, 3_120)
            native.order(SYMBOL, side, Decimal(chance.randint(1, 20)) / 100, Decimal(price) / 100)
        if turn == 3:
            exchange.restart_matcher()
            native.cancel_all(SYMBOL)
    wanted = book_of(native)
    assert len(wanted[0]) > 3_000
    for book in books:
        book.follow_until(wanted)


def test_a_snapshot_has_all_that_was_acknowledged(alice):
    for price in range(1, 21):
        alice.order("BUY", 1, price)
        assert levels(alice.get("depth", symbol=SYMBOL, limit=1)["bids"]) == [(price, 1)]


def test_a_stream_that_begins_after_the_snapshot_misses_nothing(alice):
    last_id = alice.get("depth", symbol=SYMBOL)["lastUpdateId"]
    alice.order("BUY", 1, 50)
    event = alice.socket("/ws/btcusdt@depth@100ms").take()
    assert (event["U"], levels(event["b"])) == (last_id + 1, [(50, 1)])


def test_candles_have_no_holes(exchange, alice, native):
    exchange.clock.freeze()
    exchange.clock.set(dt.datetime(2031, 1, 31, 23, 58, tzinfo=dt.UTC))
    first_ms = exchange.clock.now_ms()
    assert alice.get("klines", symbol=SYMBOL, interval="1m") == []
    for price, minutes in [(100, 0), (102, 3), (99, 2)]:
        trade(native, price)
        exchange.clock.advance(60 * minutes)

    def klines(interval="1m", **params):
        rows = alice.get("klines", symbol=SYMBOL, interval=interval, **params)
        return [((x[0] - first_ms) // MINUTE_MS, *map(Decimal, x[1:6]), x[8]) for x in rows]

    flat = [
        (n, price, price, price, price, 0, 0) for n, price in enumerate([0, 102, 102, 0, 99, 99])
    ]
    whole = [(0, 100, 102, 100, 102, 2, 2), *flat[1:3], (3, 99, 99, 99, 99, 1, 1), *flat[4:]]
    assert klines(limit=1_000) == klines(startTime=0) == whole
    assert klines(limit=2) == whole[4:]
    assert klines(startTime=first_ms + 1, limit=2) == whole[1:3]
    assert klines(endTime=first_ms + MINUTE_MS) == whole[:2]
    assert klines("3m") == [(-1, *whole[0][1:]), (2, *whole[3][1:]), flat[5]]
    assert [row[0] for row in klines("1M")] == [2 - 31 * 1_440, 2]
    assert klines("1w") == [(2 - 5 * 1_440, 100, 102, 99, 99, 3, 3)]
    assert len(klines("1s")) == 301


def test_a_kline_is_closed_by_the_clock(exchange, alice, native):
    exchange.clock.freeze()
    exchange.clock.set(dt.datetime(2031, 1, 1, 0, 0, 1, tzinfo=dt.UTC))
    socket = alice.socket("/ws/btcusdt@kline_1m")
    trade(native, 100)
    first = socket.take()["k"]
    exchange.clock.advance(120)
    later = [socket.take()["k"] for _ in range(3)]
    assert [(x["t"] - first["t"], x["c"], x["n"], x["x"]) for x in (first, *later)] == [
        (0, "100.00000000", 1, False),
        (0, "100.00000000", 1, True),
        (MINUTE_MS, "100.00000000", 0, True),
        (2 * MINUTE_MS, "100.00000000", 0, False),
    ]


def test_imported_candles_come_before_the_first_trade(exchange, alice, native):
    exchange.clock.freeze()
    admin, now_ms = exchange.client().admin, exchange.clock.now_ms() // MINUTE_MS * MINUTE_MS
    past = [(now_ms - n * MINUTE_MS, n, n + 2, n, n + 1, 5) for n in range(600, 0, -1)]
    for wrong in ([(now_ms, 1, 1, 1, 1, 1)], past[1::-1], [(past[0][0], 3, 2, 1, 1, 1)]):
        with pytest.raises(RefusedError, match="openTime"):
            admin.import_candles(SYMBOL, wrong)
    admin.import_candles(SYMBOL, past)
    exchange.restart_matcher()
    trade(native, 7)
    rows = alice.get("klines", symbol=SYMBOL, interval="1m", limit=1_000)
    assert [(x[0], *map(Decimal, x[1:6])) for x in rows] == [*past, (now_ms, 7, 7, 7, 7, 1)]
    with pytest.raises(RefusedError, match="has traded"):
        admin.import_candles(SYMBOL, past)


def test_tickers_and_trades(exchange, alice, native):
    trade(native, 80)
    exchange.clock.advance(86_400)
    trade(native, 100)
    exchange.clock.advance(600)
    trade(native, 110, 3)
    exchange.seed(SYMBOL, bids=[(90, 2)])
    day = alice.get("ticker/24hr", symbol=SYMBOL)
    names = "prevClosePrice openPrice priceChangePercent weightedAvgPrice volume bidQty askPrice"
    assert [Decimal(day[x]) for x in names.split()] == [80, 100, 10, Decimal("107.5"), 4, 2, 0]
    assert alice.get("avgPrice", symbol=SYMBOL)["price"] == "110.00000000"
    assert [x["price"] for x in alice.get("ticker/price")] == ["110.00000000", "0.00000000"]
    assert alice.get("ticker/bookTicker", symbols='["BTCUSDT"]')[0]["bidPrice"] == "90.00000000"
    assert [x["quoteQty"] for x in alice.get("trades", symbol=SYMBOL, limit=2)] == [
        "100.00000000",
        "330.00000000",
    ]
    assert [x["a"] for x in alice.get("aggTrades", symbol=SYMBOL, fromId=2, limit=1)] == [2]
    for path in ("depth", "trades", "ticker/price", "exchangeInfo"):
        with pytest.raises(ApiError, match="-1121"):
            alice.get(path, symbol="NONE")


def test_a_slash_tells_this_socket_from_the_native_one(alice):
    assert alice.socket("/ws/").ask("SUBSCRIBE", "btcusdt@trade")["result"] is None


def test_streams_are_named_in_the_address_or_subscribed_to(alice, native):
    socket = alice.socket("/stream?streams=btcusdt@trade/btcusdt@bookTicker")
    more = ["btcusdt@aggTrade", "btcusdt@ticker", "btcusdt@depth5@100ms"]
    assert socket.ask("SUBSCRIBE", *more) == {"result": None, "id": "own"}
    assert socket.ask("SUBSCRIBE", "ethusdt@trade", "none@trade")["error"]["code"] == 2
    assert len(socket.ask("LIST_SUBSCRIPTIONS")["result"]) == 5
    native.order(SYMBOL, "BUY", 3, 100)
    native.order(SYMBOL, "SELL", 1, 100)
    for kind, name, value in [
        ("trade", "m", True),
        ("aggTrade", "a", 1),
        ("bookTicker", "B", "2.00000000"),
        ("ticker", "c", "100.00000000"),
        ("depth5@100ms", "bids", [["100.00000000", "2.00000000"]]),
    ]:
        wanted = f"btcusdt@{kind}", name, value
        assert socket.take(lambda x, w=wanted: x["stream"] == w[0] and x["data"][w[1]] == w[2])
    assert socket.ask("UNSUBSCRIBE", *more)["result"] is None
    assert len(socket.ask("LIST_SUBSCRIPTIONS")["result"]) == 2
    with pytest.raises(InvalidStatus, match="400"):
        alice.socket("/ws/btcusdt@markPrice")
