from random import Random

import pytest

from protocol.errors import RefusalError
from tests.support import flows
from tests.support.rebuild import L2Book, L3Book
from tests.support.studio import Studio

CHANNELS = ("l1", "l2", "l3", "trades", "candles", "status")


def events(viewer):
    return [
        "{event} {orderRef} {side} {quantity}@{price} leaves {remaining}".format(**each)
        + (f" against {each['counterpartyRef']}" if "counterpartyRef" in each else "")
        for each in viewer.take()
        if each.type == "L3_EVENT"
    ]


@pytest.mark.parametrize("seed", range(30))
def test_rebuilt_books_equal_the_engines_after_every_batch(seed):
    random, studio, followed = Random(seed), Studio(), []
    lines = list(flows.lines(random, 400, prices=random.choice([10, 60])))
    while lines:
        if len(followed) < 8 and random.random() < 0.1:
            depth = random.choice([10, 20, 50])
            followed.append((studio.subscribe("l2", depth=depth), L2Book(), depth))
            followed.append((studio.subscribe("l3"), L3Book(), None))
        size = random.choice([1, 1, 1, 5])
        studio.now_ms += 100
        studio(*lines[:size])
        del lines[:size]
        for viewer, book, depth in followed:
            for message in viewer.take():
                book.apply(message)
            if depth:
                assert (book.levels(), book.jumps) == (studio.levels(depth), 0)
            else:
                assert book.orders() == studio.orders()
    assert followed


def test_the_life_of_an_order_in_l3():
    studio = Studio()
    viewer = studio.subscribe("l3")
    assert [each.type for each in viewer.take()] == ["L3_SNAPSHOT"]
    studio("a sell 10@100", "amend a 8", "b buy 3@100", "amend a @101", "c buy 9@101", "cancel c")
    assert events(viewer) == [
        "ADD 1 SELL 10@100 leaves 10",
        "MODIFY 1 SELL 2@100 leaves 8",
        "EXECUTE 1 SELL 3@100 leaves 5 against 2",
        "CANCEL 1 SELL 5@100 leaves 0",
        "ADD 1 SELL 5@101 leaves 5",
        "FILL 1 SELL 5@101 leaves 0 against 3",
        "ADD 3 BUY 4@101 leaves 4",
        "CANCEL 3 BUY 4@101 leaves 0",
    ]


def test_an_iceberg_shows_one_slice_at_a_time():
    studio = Studio()
    viewer = studio.subscribe("l3")
    viewer.take()
    studio("a sell 50@100 show=4", "amend a 40", "b buy 5@100 hidden", "cancel a")
    assert events(viewer) == [
        "ADD 1 SELL 4@100 leaves 4",
        "FILL 1 SELL 4@100 leaves 0",
        "ADD 1 SELL 4@100 leaves 4",
        "EXECUTE 1 SELL 1@100 leaves 3",
        "CANCEL 1 SELL 3@100 leaves 0",
    ]


@pytest.mark.parametrize("phase", ["CONTINUOUS", "CALL_AUCTION"])
def test_hidden_orders_and_stops_cause_no_message_on_any_channel(phase):
    studio = Studio(multicast=True)
    studio(f"phase {phase}", "a buy 1@90", "b sell 1@110")
    viewer = studio.viewer()
    for channel in CHANNELS:
        viewer.request("SUBSCRIBE", channel)
    assert len(viewer.take()) == len(CHANNELS)
    studio.datagrams.clear()
    price = 100 if phase == "CONTINUOUS" else 120
    studio(f"h buy 7@{price} hidden", "i sell 7@110 hidden", "s buy 7 stop=105", "amend h 5")
    studio("amend i @109", "cancel h", "cancel i", "cancel s")
    assert studio.floor.ledger.last_ref == 5
    assert (viewer.take(), studio.datagrams) == ([], [])


def test_a_level_moves_into_the_window_and_out_again():
    studio = Studio()
    studio(*(f"o{price} buy 1@{price}" for price in range(1, 12)))
    viewer = studio.subscribe("l2")
    viewer.take()

    def changes(line):
        studio(line)
        return [(c["price"], c["quantity"]) for each in viewer.take() for c in each["changes"]]

    assert changes("deep buy 1@1") == []
    assert changes("cancel o11") == [("11", "0"), ("1", "2")]
    assert changes("top buy 3@20") == [("1", "0"), ("20", "3")]


def test_l2_repeats_its_snapshot_each_second():
    studio = Studio()
    viewer = studio.subscribe("l2", depth=20)
    (first,) = viewer.take()
    studio("a buy 1@5")
    studio.wait(0.9)
    assert [each.type for each in viewer.take()] == ["L2_DELTA"]
    studio.wait(0.1)
    (again,) = viewer.take()
    assert (again.type, again["seq"], len(again["bids"])) == ("L2_SNAPSHOT", first["seq"] + 1, 1)


def test_l1_follows_the_best_quote_and_the_last_24_hours():
    studio = Studio(tick="0.01")
    viewer = studio.subscribe("l1")
    (empty,) = viewer.take()
    assert (empty["bidPrice"], empty["midPrice"], empty["volume24h"]) == (None, None, "0")
    studio("a buy 5@9.99", "b sell 7@10.02", "c buy 2")
    assert viewer.take() == [
        {"symbol": "X", "seq": empty["seq"] + 1, "bidPrice": "9.99", "bidQuantity": "5"}
        | {"askPrice": "10.02", "askQuantity": "5", "spread": "0.03", "midPrice": "10.005"}
        | {"lastPrice": "10.02", "lastQuantity": "2", "volume24h": "2"}
    ]
    studio("behind buy 1@9")
    studio.wait(23 * 3600)
    studio("d buy 1")
    studio.wait(3600)
    studio.wait(23 * 3600)
    assert [each["volume24h"] for each in viewer.take()] == ["3", "1", "0"]


def test_trades_begin_with_history_and_are_never_merged():
    studio = Studio()
    studio("a sell 9@100", "b buy 1")
    viewer = studio.subscribe("trades")
    (history,) = viewer.take()
    assert [(each["tradeId"], each["side"]) for each in history["trades"]] == [("1", "BUY")]
    studio("c buy 2", "d buy 3@99", "e sell 3")
    assert [
        (each["seq"] - history["seq"], each["price"], each["quantity"], each["side"])
        for each in viewer.take()
    ] == [(1, "100", "2", "BUY"), (2, "99", "3", "SELL")]


@pytest.mark.parametrize(("interval", "length_ms"), [("1s", 1_000), ("1m", 60_000), ("1d", 864e5)])
def test_candles_agree_with_the_trades(interval, length_ms):
    random, studio, expected, seen = Random(1), Studio(), {}, {}
    viewer, now_ms = studio.subscribe("candles", interval=interval), 0
    for number in range(250):
        now_ms += random.choice([0, 1, 400, 1_000, 30_000, 5_000_000])
        price, size = random.randint(1, 99), random.randint(1, 9)
        studio.apply(f"time {now_ms}", f"a{number} sell {size}@{price}", f"b{number} buy {size}")
        expected.setdefault(now_ms - now_ms % length_ms, []).append((price, size))
        for message in viewer.take() if random.random() < 0.3 or number == 249 else []:
            for candle in message.get("candles", [message.get("candle")]):
                seen[candle["openTime"]] = [int(value) for value in candle.values()][1:]
    for start, trades in expected.items():
        prices, sizes = zip(*trades, strict=True)
        value = sum(price * size for price, size in trades)
        ohlc = [prices[0], max(prices), min(prices), prices[-1]]
        assert seen.pop(start) == [*ohlc, sum(sizes), value, len(trades)]
    assert not seen
    (history,) = studio.subscribe("candles", interval=interval).take()
    assert [each["openTime"] for each in history["candles"]] == list(expected)


def test_status_follows_the_phase_and_the_auction():
    studio = Studio(previous_close="100", price_limit="0.1")
    viewer = studio.subscribe("status")
    viewer.take()
    for line in ["phase CALL_AUCTION", "a buy 5@101", "b sell 3@101", "phase CLOSED"]:
        studio(line)
    assert [(each["phase"], each["auction"], each["upperLimit"]) for each in viewer.take()] == [
        ("CALL_AUCTION", None, "110"),
        ("CALL_AUCTION", {"price": "101", "volume": "3", "imbalance": "2"}, "110"),
        ("CLOSED", None, "111"),
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_large_snapshot_is_exact_though_trading_goes_on(seed):
    random, studio = Random(seed), Studio()

    def resting(name):
        side, low = random.choice([("buy", 1), ("sell", 500)])
        return f"{name} {side} 9@{low + random.randrange(400)} user=u"

    studio(*(resting(f"o{number}") for number in range(70_000)))
    viewer, book, turns = studio.subscribe("l3"), L3Book(), 0
    while studio.turn():
        turns += 1
        studio.apply(*(resting(f"n{turns}-{number}") for number in range(50)))
        studio.apply(*(f"cancel o{random.randrange(70_000)}" for _ in range(50)))
        studio.apply(f"amend o{turns} 3", f"m{turns} {random.choice(['buy', 'sell'])} 900")
    for message in viewer.take():
        book.apply(message)
    assert turns > 10
    assert book.orders() == studio.orders()


def test_a_market_with_no_subscriber_is_not_observed():
    studio = Studio()
    viewer = studio.subscribe("l3").request("SUBSCRIBE", "l2", depth=50)
    first = viewer.take()[0]["seq"]
    viewer.request("UNSUBSCRIBE", "l3").request("UNSUBSCRIBE", "l2")
    studio("a buy 1@1")
    assert [each.type for each in viewer.take()] == ["UNSUBSCRIBED"] * 2
    assert studio.floor.market.activity is None
    assert studio.subscribe("l3").take()[0]["seq"] > first + 1


@pytest.mark.parametrize(
    ("data", "code", "named"),
    [
        ({"channel": "l4"}, "INVALID_FIELD", "channel"),
        ({"channel": "l2", "depth": 15}, "INVALID_FIELD", "depth"),
        ({"channel": "l2", "depth": 0}, "INVALID_FIELD", "depth"),
        ({"channel": "candles", "interval": "7m"}, "INVALID_FIELD", "interval"),
        ({"channel": "l1", "symbol": None}, "MISSING_FIELD", "symbol"),
        ({"channel": "l1", "symbol": "Y"}, "UNKNOWN_SYMBOL", "Y"),
    ],
)
def test_a_bad_subscription_is_refused_by_name(data, code, named):
    studio = Studio()
    with pytest.raises(RefusalError, match=named) as raised:
        studio.subscribe(**data)
    assert (raised.value.code, studio.hub.audiences) == (code, {})


def test_no_phase_is_merged_away():
    studio = Studio()
    viewer = studio.subscribe("status")
    phases = ["CONTINUOUS", "CALL_AUCTION", "BREAK", "CONTINUOUS", "CLOSED"]
    viewer.take()
    studio(*(f"phase {phase}" for phase in phases))
    assert [each["phase"] for each in viewer.take()] == phases[1:]
