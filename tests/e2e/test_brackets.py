"""Pairs, replaces, triggers and orders by amount, through the SDK and the command line."""

import csv
from pathlib import Path

import pytest

from crossbook import BlockingClient, RefusedError
from tests.support.exchange import wait_until
from tests.support.history import first_page

STRATEGY = """
from crossbook import Strategy

class Bracket(Strategy):
    symbols = ["ETHUSDT"]

    def on_start(self):
        self.order_pair("ETHUSDT", "SELL", 1, {"price": 110}, {"price": 120})
        first, _ = self.order_pair("ETHUSDT", "SELL", 1, {"price": 110}, {"stop_price": 90})
        self.last = self.replace(first, 2, 111)

    def on_order(self, order):
        print("order", order.order_id[-1], order.status, order.reason, order.order_ref is None)
        if order is self.last:
            self.stop()
"""


def test_the_sdk_gives_each_orders_own_outcome(crossbook_exchange):
    crossbook_exchange.seed("BTCUSDT", bids=[(99, 5)], asks=[(101, 5)])
    with BlockingClient(crossbook_exchange.address, user="ann") as client:
        bought = client.order("BTCUSDT", "BUY", quote_quantity=202)
        assert (bought.status, bought.filled_quantity) == ("FILLED", 2)
        assert client.status(bought.order_id).quote_quantity == 202

        stop = {"take_profit_price": 105, "trailing_delta": 50}
        waiting, sold = client.order_pair("BTCUSDT", "SELL", 2, stop, {"price": 99, "quantity": 1})
        assert (waiting.status, waiting.reason, waiting.fills) == ("CANCELED", "OCO", ())
        assert (sold.status, [fill.quantity for fill in sold.fills]) == ("FILLED", [1])

        bid = client.order("BTCUSDT", "BUY", 1, 100)
        crossing = {"price": 100, "self_trade": "CANCEL_TAKER"}
        legs = client.order_pair("BTCUSDT", "SELL", 1, stop, crossing)
        assert [each.reason for each in legs] == ["OCO", "SELF_TRADE"]

        with pytest.raises(RefusedError, match="WOULD_TRADE"):
            client.replace(bid.order_id, "BTCUSDT", "BUY", 1, 101, post_only=True)
        assert client.replace(bid.order_id, "BTCUSDT", "BUY", 1, 101).avg_price == 101
        assert client.open_orders() == []
        with pytest.raises(ValueError, match="use a pair"):
            client.order("BTCUSDT", "SELL", 1, stop_price=90, take_profit_price=110)


def test_the_commands_a_live_strategy_and_the_history(exchange):
    def run(line):
        result = exchange.run(*line.split())
        return result.stdout + result.stderr

    placed = run("pair BTCUSDT sell 2 110 --stop-price 90 --trailing-delta 50 --id p")
    assert placed.splitlines() == [f"order p-{n}: PENDING, filled 0" for n in (1, 2)]
    again = run("pair BTCUSDT sell 2 110 --stop-price 90 --trailing-delta 50 --id p")
    assert again.count("was placed before") == 2
    assert "it lost its place" in run("amend p-2 --stop-price 95")
    assert ["95.00", "50", "p-1"] in [line.split()[-3:] for line in run("account").splitlines()]
    assert "filled 1.5 at 110.00" in run("order BTCUSDT buy 165 --quote --id q")
    replaced = run("order BTCUSDT sell 1 --take-profit-price 120 --replaces p-1 --id r")
    assert replaced.splitlines() == ["order p-1: cancelled", "order r: PENDING, filled 0"]
    assert "needs a --stop-price" in run("pair BTCUSDT sell 2 110")

    with BlockingClient(exchange.address, user="cli") as client:
        wait_until(lambda: len(first_page(client, "orders").rows) == 4)
    rows = {row["orderId"]: row for row in csv.DictReader(run("history orders --csv").splitlines())}
    names = "reason", "stopPrice", "trailingDelta", "pairId", "pairedWith", "pairRef"
    assert [rows["p-2"][name] for name in names] == ["OCO", "95.00", "50", "p", "p-1", "1"]
    assert (rows["q"]["quoteQuantity"], rows["r"]["orderType"]) == ("165", "TAKE_PROFIT")

    Path("bracket.py").write_text(STRATEGY)
    heard = [
        line[6:] for line in run("strategy run bracket.py").splitlines() if line[:6] == "order "
    ]
    assert sorted(heard) == [
        "1 REJECTED INVALID_FIELD True",
        "2 REJECTED INVALID_FIELD True",
        "3 CANCELED REQUESTED False",
        "3 PENDING None False",
        "4 CANCELED OCO False",
        "4 PENDING None False",
        "5 CANCELED REQUESTED False",
        "5 PENDING None False",
    ]
