"""Pairs, replaces, triggers and orders by amount, in a strategy."""

from crossbook import Strategy, backtest
from tests.support import scripted_day
from tests.support.scripted_day import SYMBOL

DAY = """
    09:30:00 buy 900@9.90
    09:30:00 sell 300@10.00
    09:30:00 sell 900@10.20
    10:01:00 buy 100@10.20 3:100
    10:02:00 sell 100@9.90 1:100
    10:30:00 buy 100@9.80
"""


class Scripted(Strategy):
    def __init__(self, step):
        self.step, self.refusals = step, []

    def on_start(self):
        self.at("10:00:00", lambda: self.step(self))

    def on_refusal(self, order, error):
        self.refusals.append((order.order_id, order.status, error.code))


def run(step, **options):
    strategy = Scripted(step)
    result = backtest(strategy, scripted_day.write("day", DAY), positions={SYMBOL: 500}, **options)
    rows = {row.order_id: (row.filled_quantity, row.reason) for row in result.orders}
    return strategy, rows


def test_a_trailing_stop_follows_the_real_trades_and_cancels_its_other_leg():
    def step(strategy):
        strategy.order_pair(
            SYMBOL, "SELL", 400, {"price": "10.19", "quantity": 1}, {"stop_price": 9}
        )
        strategy.order_pair(SYMBOL, "SELL", 100, {"take_profit_price": 11}, {"trailing_delta": 200})
        assert strategy.sellable(SYMBOL) == 0

    _, rows = run(step, latency_ms=5)
    assert rows == {"1": (1, None), "2": (0, "OCO"), "3": (0, "OCO"), "4": (100, None)}


def test_an_order_by_amount_learns_its_quantity():
    def step(strategy):
        strategy.bought = strategy.order(SYMBOL, "BUY", quote_quantity=4500)

    order = run(step)[0].bought
    assert (order.status, order.quantity, order.filled_quantity) == ("FILLED", 400, 400)


def test_a_replace_and_a_moved_trigger():
    def step(strategy):
        old = strategy.order(SYMBOL, "SELL", 500, "10.15")
        strategy.replace(old, 600, "10.15")
        stop = strategy.replace(old, 500, stop_price=9)
        strategy.amend(stop, stop_price="9.90")

    strategy, rows = run(step)
    assert rows == {"1": (0, "REQUESTED"), "2": (0, "SHORT_SALE"), "3": (500, None)}
    assert strategy.refusals == [("2", "REJECTED", "SHORT_SALE")]


def test_both_legs_are_refused_or_expire_together():
    def step(strategy):
        strategy.order_pair(SYMBOL, "SELL", 100, {"price": "10.15"}, {"price": "10.16"})
        brief = {"stop_price": 9, "expire_time": strategy.now_ms() + 1_000}
        legs = strategy.order_pair(SYMBOL, "SELL", 100, {"price": "10.15"}, brief)
        strategy.after(2, lambda: strategy.refusals.append([each.reason for each in legs]))

    assert run(step)[0].refusals == [
        ("1", "REJECTED", "INVALID_FIELD"),
        ("2", "REJECTED", "INVALID_FIELD"),
        ["OCO", "EXPIRED"],
    ]
