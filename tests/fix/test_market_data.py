import random
from decimal import Decimal

import pytest

from tests.support.exchange import wait_until


def request(request_id, kind=1, depth=0, types="01", symbols=("BTCUSDT",), more=""):
    entries = "".join(f"269={each}|" for each in types)
    related = "".join(f"55={each}|" for each in symbols)
    head = f"262={request_id}|263={kind}|264={depth}|{more}"
    return f"{head}267={len(types)}|{entries}146={len(symbols)}|{related}"


def follow(book, message):
    """Asserts that each action fits what has been told before."""
    if message[35] == "W":
        book.clear()
    entries = message.entries(269 if message[35] == "W" else 279)
    assert len(entries) == int(message[268])
    for entry in entries:
        key, action = (entry[269], Decimal(entry[270])), entry.get(279, "0")
        assert (key in book) == (action != "0")
        if action == "2":
            del book[key]
        else:
            book[key] = Decimal(entry[271]), int(entry[346])


def levels(native, depth):
    book = native.book("BTCUSDT", depth or 1_000)
    sides = ("0", book.bids), ("1", book.asks)
    return {
        (k, each.price): (each.quantity, each.order_count) for k, side in sides for each in side
    }


def test_a_snapshot_has_the_book_best_first_and_the_last_trade(exchange, alice, native):
    exchange.seed("BTCUSDT", bids=[(98, 1), (99, 2), (97, 1)], asks=[(101, 3)])
    native.order("BTCUSDT", "BUY", 1, 101)
    snapshot = alice.ask("V", request("s", 0, 2, "012")).has("35=W|262=s|55=BTCUSDT|268=4")
    assert [(each[269], each[270], each[271]) for each in snapshot.entries(269)] == [
        ("0", "99.00", "2"),
        ("0", "98.00", "1"),
        ("1", "101.00", "2"),
        ("2", "101.00", "1"),
    ]
    native.order("BTCUSDT", "BUY", 1, 100)
    alice.ask("V", request("s", 0, 1, "0")).has("35=W|268=1|270=100.00")
    assert alice.drain() == []


@pytest.mark.parametrize(("depth", "more"), [(0, ""), (3, "265=1|"), (12, "265=0|")])
def test_updates_keep_a_book_right_across_a_restart(exchange, alice, native, depth, more):
    exchange.seed("BTCUSDT", bids=[(price, 1) for price in range(20, 80)])
    book, chance = {}, random.Random(depth)
    follow(book, alice.ask("V", request("b", 1, depth, more=more)))
    assert len(book) == (depth or 60)

    def has_caught_up():
        for message in alice.drain():
            follow(book, message.has("35=W" if "265=0" in more else "35=X"))
        return book == levels(native, depth)

    for turn in range(60):
        side = chance.choice(["BUY", "SELL"])
        native.order("BTCUSDT", side, chance.randint(1, 4), chance.randint(70, 90))
        if turn == 30:
            exchange.restart_matcher()
    wait_until(has_caught_up)


def test_trades_come_one_by_one_until_the_client_unsubscribes(exchange, alice, native):
    exchange.seed("BTCUSDT", asks=[(101, 1), (102, 5)])
    alice.send("V", request("t", types="2", symbols=["BTCUSDT", "ETHUSDT"]))
    assert {each.has("35=W|268=0")[55] for each in alice.drain()} == {"BTCUSDT", "ETHUSDT"}
    native.order("BTCUSDT", "BUY", 2, 102)
    trades = alice.receive().has("35=X|262=t").entries(279)
    assert [(each[269], each[55], each[270]) for each in trades] == [
        ("2", "BTCUSDT", "101.00"),
        ("2", "BTCUSDT", "102.00"),
    ]
    alice.send("V", request("t", 2))
    alice.ask("V", request("u", types="2")).has("35=W|262=u")
    native.order("BTCUSDT", "BUY", 1, 102)
    alice.receive().has("35=X|262=u")
    assert alice.drain() == []


def test_a_request_that_cannot_be_served_is_rejected(alice):
    alice.ask("V", request("taken")).has("35=W")
    for body, reason in [
        (request("taken"), "1"),
        (request("r", symbols=["NOPE"]), "0"),
        (request("r", symbols=[f"S{n}" for n in range(1_024)]), "2"),
        (request("r", depth=51), "5"),
        (request("r", depth=-1), "5"),
        (request("r", more="266=N|"), "7"),
        (request("r", types="04"), "8"),
        (request("r", 2), ""),
    ]:
        alice.ask("V", body).has(f"35=Y|281={reason}")


def test_market_data_is_not_sent_again(alice):
    alice.ask("V", request("b")).has("34=2")
    alice.ask("2", "7=1|16=0").has("35=4|34=1|36=3")


def test_the_list_of_securities(alice):
    listed = alice.ask("x", "320=all|559=4").has("35=y|320=all|560=0|393=2|893=Y|146=2")
    first = listed.entries(55)[0]
    assert (first[55], first[15], first[561]) == ("BTCUSDT", "USDT", "0.00001")
    assert "tick=0.01" in first[58]
    alice.ask("x", "320=one|559=0|55=ETHUSDT").has("560=0|146=1|55=ETHUSDT")
    alice.ask("x", "320=none|559=0|55=NOPE").has("560=2|146=")
    alice.ask("x", "320=kind|559=2").has("560=1")
