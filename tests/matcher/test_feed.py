from random import Random

import pytest

from matcher.engine.book import quantity_ahead
from matcher.engine.events import Traded
from protocol.errors import RefusalError
from protocol.model.feed import LAST_REAL_ID, Enter
from tests.support import days, flows
from tests.support.fed_driver import FedDriver
from tests.support.market_data_harness import MarketDataHarness
from tests.support.memory_exchange import MemoryExchange
from tests.support.raw import order
from tests.support.reading import read
from tests.support.rebuild import L3Book

QUEUE = ("real 1 buy 10@100", "me buy 5@100", "real 2 buy 10@100")
CALL = ("real mark CALL_AUCTION", *QUEUE)


@pytest.mark.parametrize(
    ("lines", "outcome", "book"),
    [
        # The queue ahead goes first, and using it up exactly fills nothing.
        ((*QUEUE, "real 9 sell 0 1:10@100"), ["9>1 10@100"], ["me 5@100", "2 10@100"]),
        # One quantity to spend. The order behind ends up at its real size.
        (
            (*QUEUE, "real 9 sell 0 1:10@100 2:8@100"),
            ["9>1 10@100", "9>me 5@100", "9>2 3@100"],
            ["2 2@100"],
        ),
        (
            (*QUEUE, "real remove 1", "real 9 sell 0 2:2@100"),
            ["9>me 2@100"],
            ["me 3@100", "2 8@100"],
        ),
        # A trade at a worse price fills it at its own.
        (
            ("real 1 buy 9@99", "me buy 5@100", "real 9 sell 0 1:9@99"),
            ["9>me 5@100", "9>1 4@99"],
            [],
        ),
        # So does what would rest at or through its price, and only that much.
        (("me buy 5@100", "real 9 sell 8@99"), ["9>me 5@100"], ["9 3@99"]),
        ((*QUEUE[:2], "real 9 sell 2@100 1:10@100"), ["9>1 10@100", "9>me 2@100"], ["me 3@100"]),
        (("me buy 5@100", "real 9 sell 8@101"), [], ["me 5@100", "9 8@101"]),
        # Two local orders do not get the same shares.
        (
            ("a buy 5@100", "b buy 5@100", "real 1 buy 9@100", "real 9 sell 0 1:7@100"),
            ["9>a 5@100", "9>b 2@100"],
            ["b 3@100", "1 2@100"],
        ),
        # What a local order took is gone, and later events are clipped.
        (("real 1 sell 10@100", "me buy 4@100"), ["me>1 4@100"], ["1 6@100"]),
        (("real 1 sell 10@100", "me buy 4@100", "real 9 buy 0 1:8@100"), ["9>1 6@100"], []),
        (("real 1 sell 10@100", "me buy 10@100", "real 9 buy 0 1:8@100"), [], []),
        (
            ("real 1 sell 9@100", "x buy 4", "me sell 5@100", "real 9 buy 0 1:9@100"),
            ["9>1 5@100"],
            ["me 5@100"],
        ),
        # Hidden orders, and each new slice of an iceberg, are behind.
        (
            ("me buy 5@100 hidden", "real 1 buy 9@100", "real 9 sell 0 1:9@100"),
            ["9>1 9@100"],
            ["me 5@100"],
        ),
        (
            ("me buy 9@100 show=2", "real 1 buy 9@100", "real 9 sell 0 1:5@100"),
            ["9>me 2@100", "9>1 3@100"],
            ["1 4@100", "me 7@100"],
        ),
        (
            (*QUEUE, "amend me 6", "real 9 sell 0 1:10@100 2:10@100"),
            ["9>1 10@100", "9>2 10@100"],
            ["me 6@100"],
        ),
        # An order from before the feed was joined is older than any local one.
        (("me buy 5@100", "real 9 sell 0 77:3@100"), ["9>77 3@100"], ["me 5@100"]),
        # Real trades set off stops.
        (
            ("real 1 sell 9@100", "me buy 2 stop=100", "real 9 buy 0 1:1@100"),
            ["9>1 1@100", "me>1 2@100"],
            ["1 6@100"],
        ),
        # Auctions.
        (
            (*CALL, "real 3 sell 10@100", "real cross 100 1:3:10"),
            ["3>1 10@100"],
            ["me 5@100", "2 10@100"],
        ),
        (
            (*CALL, "real 3 sell 12@99", "real cross 100 1:3:10 2:3:2"),
            ["3>1 10@100", "3>me 2@100"],
            ["me 3@100", "2 8@100"],
        ),
        (
            (*CALL[:3], "real 3 sell 30@100", "real cross 100 1:3:10"),
            ["3>1 10@100", "3>me 5@100"],
            ["3 15@100"],
        ),
        (
            (
                CALL[0],
                "real clock 500",
                "me buy 5@100",
                "real 2 buy 4@100 at=400",
                "real 3 buy 4@100 at=600",
            ),
            [],
            ["2 4@100", "me 5@100", "3 4@100"],
        ),
        (
            (CALL[0], "real 3 sell 9@99", "me buy 5@100", "real mark CONTINUOUS"),
            ["me>3 5@99"],
            ["3 4@99"],
        ),
        # A halt holds local orders still, and the real market goes on.
        (
            (*QUEUE, "phase HALTED", "real 9 sell 0 1:10@100 2:1@100"),
            ["9>1 10@100", "9>2 1@100"],
            ["me 5@100", "2 9@100"],
        ),
        # The closing book stays until the next day, and time is the feed's.
        (
            (*QUEUE, "d buy 1@9 DAY", "real mark CLOSED"),
            ["d EXPIRED 1"],
            ["1 10@100", "me 5@100", "2 10@100"],
        ),
        ((*QUEUE, "real mark CLOSED", "real day 2"), [], ["me 5@100"]),
        (("me buy 1@9 GTD=100000700", "time 999999999999", "real clock 699"), [], ["me 1@9"]),
        (("me buy 1@9 GTD=100000700", "real clock 700"), ["me EXPIRED 1"], []),
    ],
)
@pytest.mark.parametrize("restoring", [False, True])
def test_local_orders_among_real_ones(lines, outcome, book, restoring):
    driver = FedDriver(restoring=restoring)
    assert (driver(*lines), driver.book()) == (outcome, book)


def test_the_quantity_ahead_is_the_real_queue():
    driver = FedDriver()
    driver("real 3 buy 7@100", *QUEUE, "real 9 sell 0 3:2@100", "real remove 1")
    assert quantity_ahead(driver.core.engine.order("me")) == 5


def test_a_funded_account_pays_for_feed_liquidity():
    driver = FedDriver(funded=True)
    driver("deposit me CASH 1000", "real 1 sell 9@100")
    driver.events_of("me buy 4@100")
    assert (driver.funds("me", "CASH"), driver.funds("me", "GOOD")) == (("600", "0"), ("4", "0"))


@pytest.mark.parametrize("seed", range(12))
def test_the_book_returns_to_the_real_one_whatever_local_orders_do(seed):
    random = Random(seed)
    day = days.Day("000001.SZ" if seed % 2 else "600000.SH", seed, count=150)
    (actions,) = read(days.write("day", days.wind(day)))[0].values()
    real, mixed = (FedDriver("CLOSED", tick="0.01") for _ in range(2))
    harness, book = MarketDataHarness(driver=mixed), L3Book()
    reader, locals_filled = harness.subscribe("l3"), 0
    lines = (each for each in flows.lines(random, 10**6) if not each.startswith(("phase", "time")))
    for action in actions:
        real.feed([action])
        mixed.feed([action])
        trades = [each for each in mixed.store.take_events() if isinstance(each, Traded)]
        locals_filled += sum(not each.maker.is_feed for each in trades)
        if isinstance(action, Enter):
            spent = sum(each.quantity for each in trades if each.taker.is_feed)
            assert spent <= action.resting + sum(fill[2] for fill in action.fills)
        line = next(lines)
        for price in range(19, 9, -1):
            for mark in "@", "stop=", "take=":
                line = line.replace(f"{mark}{price}", f"{mark}{(985 + price) / 100}")
        mixed(line)
        for name, feed_order in mixed.market.feed.orders.items():
            assert (
                feed_order.remaining
                <= feed_order.standing.real
                == real.market.feed.orders[name].remaining
            )
        assert mixed.market.feed.orders.keys() == real.market.feed.orders.keys()
        for message in reader.take():
            book.apply(message)
        assert book.orders() == harness.orders()
    assert locals_filled > 0
    assert [
        [(e.price, e.shown) for e in s.displayed(999)] for s in (real.market.bids, real.market.asks)
    ] == day.book()


def test_batches_are_applied_once_and_only_in_their_place():
    exchange = MemoryExchange()
    client = exchange.connect()
    (started,) = client.ask(
        "FEED_START", {"symbol": "600000.SH", "date": 20240102, "previousClose": "10"}
    )
    assert (started["date"], started["position"]) == (20240102, 0)

    def batch(position, *actions, date=20240102):
        where = {"symbol": "600000.SH", "date": date, "position": position, "digest": 7, "clock": 0}
        (answer,) = client.ask("FEED_BATCH", where | {"steps": actions})
        return answer.get("code", answer.get("position"))

    opening = [4, 0, "CONTINUOUS", True], [1, 0, 1, True, 99_000, 300]
    assert [batch(0, *opening), batch(0, *opening), batch(3), batch(2, date=20240103)] == [
        *[2, 2, "FEED_MISMATCH", "FEED_MISMATCH"]
    ]
    assert batch(2, [2, 0, 1], [1, 0, 2, True, 99_050, 1]) == "INVALID_PRICE"
    assert batch(2, [1, 0, 2, True, -1, 1]) == "INVALID_FIELD"
    exchange.time_ms += 3 * 86_400_000  # the wall clock's schedule has no say
    exchange.start_matcher()
    client.ask("ORDER_REQUEST", order("1", "BUY", 100, "9.9", symbol="600000.SH"))
    assert client.status("1")["quantityAhead"] == "300"
    assert (
        client.ask("ORDER_REQUEST", order("2", "BUY", 100, 12, symbol="600000.SH"))[0]["code"]
        == "PRICE_LIMIT"
    )
    assert client.ask("CANCEL_ALL", {"symbol": "600000.SH", "allUsers": True})[-1]["canceled"] == 1
    assert (
        client.ask("FEED_START", {"symbol": "BTCUSDT", "date": 20240102})[0]["code"]
        == "INVALID_FIELD"
    )


def test_feed_orders_have_a_limit():
    driver = FedDriver()
    driver.store.max_open = 1
    driver("real 1 buy 1@1")
    with pytest.raises(RefusalError, match="open feed orders"):
        driver.events_of("real 2 buy 1@1")


def test_the_worked_example_of_the_manual():
    driver = FedDriver()
    driver("real 1 buy 300@10", "me buy 100@10", "real 2 buy 200@10")
    assert driver("real 8 sell 0 1:300@10") == ["8>1 300@10"]
    assert driver("real 9 sell 0 2:150@10") == ["9>me 100@10", "9>2 50@10"]
    assert driver.book() == ["2 50@10"]
    assert driver("real 3 sell 500@11", "take buy 200@11", "real 7 buy 0 3:400@11") == [
        "7>3 300@11"
    ]


def test_a_seed_goes_ahead_of_a_local_order_and_of_nothing_else_before_it():
    driver, seed = FedDriver(restoring=True), LAST_REAL_ID + 1
    driver(*QUEUE, f"real {seed} buy 50@100")
    assert driver.book() == ["1 10@100", f"{seed} 50@100", "me 5@100", "2 10@100"]
    assert driver(f"real 9 sell 0 {seed}:10@100") == [f"9>{seed} 10@100"]
    assert driver("real 9 sell 0 2:5@100") == ["9>me 5@100"]


def test_a_lot_finer_than_a_share_follows_a_feed():
    driver = FedDriver(lot="0.1")
    driver("real 1 buy 10@100", "me sell 0.5@100", "real 9 sell 0 1:2@100")
    assert driver.book() == ["1 7.5@100"]
