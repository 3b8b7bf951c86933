"""A strategy in a file, in a backtest and against the running exchange."""

import json
import runpy
import signal
from decimal import Decimal
from pathlib import Path

import pytest

from crossbook import BlockingClient, Strategy, backtest
from tests.support import data, days
from tests.support.exchange import run, wait_until

pytestmark = pytest.mark.usefixtures("no_history")
MAKER, LOBSTER = data.ROOT / "examples/maker.py", data.ROOT / "examples/lobster"
STEPPED = """
from crossbook import Strategy

class Stepped(Strategy):
    symbol, times = "", ()

    def on_start(self):
        self.turn = 0
        for time in self.times:
            self.at(time, self.trade)

    def trade(self):
        book, self.unanswered = self.book(self.symbol), set()
        if not book.best_ask:  # the machine's clock has struck that time, before the feed began
            return
        self.turn += 1
        for order in self.open_orders()[:1]:
            self.cancel(order)
        self.send("BUY", 200, book.best_ask.price)
        self.send("BUY", 300, book.best_bid.price, hidden=self.turn == 2)
        self.send("SELL", 300, book.best_ask.price, display_quantity=100)

    def send(self, *terms, **options):
        self.unanswered.add(self.order(self.symbol, *terms, **options))

    def on_order(self, order):
        if order in self.unanswered:
            self.unanswered.remove(order)
            if not self.unanswered:
                print("turn", self.turn, flush=True)

    def on_fill(self, fill):
        what = fill.trade_id, fill.side, fill.price, fill.quantity, fill.fee, fill.trade_time
        print("fill", *what, self.position(self.symbol), self.cash(), flush=True)
"""


def lines(text, word):
    return [line for line in text.splitlines() if line.startswith(word)]


@pytest.mark.parametrize(
    ("folder", "symbol", "times", "real_rules"),
    [
        ("ticks/sz-wind-000001-20170103", "000001.SZ", "09:22:00,10:00:00,14:00:00", True),
        ("ticks/sh-wind-600000-20240102", "600000.SH", "09:31:00,11:00:00,14:58:00", False),
        ("us/databento-arl-20250717", "ARL", "14:00:00,16:00:00,19:00:00", False),
    ],
)
def test_a_backtest_gives_the_fills_of_the_running_exchange(
    idle, capsys, folder, symbol, times, real_rules
):
    folder, file = data.real(folder), Path("stepped.py")
    file.write_text(STEPPED)
    stepped = runpy.run_path(file)["Stepped"](symbol=symbol, times=times.split(","))
    backtest(stepped, folder, real_rules=real_rules)
    expected = lines(capsys.readouterr().out, "fill")
    assert len(expected) >= 4

    listed = f'[[instrument]]\nsymbol = "{symbol}"\nprevious_close = "9"\nreal_rules = true'
    idle.configure(listed * real_rules).start()
    idle.spawn("strategy", "run", file, f"--set=symbol={symbol}", f"--set=times={times}")
    wait_until(lambda: "following" in idle.log("strategy"))
    for turn, time in enumerate(times.split(","), 1):
        assert idle.run("ingest", folder, "--until", time).returncode == 0
        wait_until(lambda turn=turn: f"turn {turn}" in idle.log("strategy"))
    assert idle.run("ingest", folder).returncode == 0
    assert idle.stop("strategy") == 0
    assert lines(idle.log("strategy"), "fill") == expected


def test_doing_nothing_leaves_the_trades_that_shenzhen_printed():
    class Listening(Strategy):
        def on_trade(self, trade):
            if self.instrument(trade.symbol).phase == "CONTINUOUS":
                heard.append((trade.price, trade.quantity))

    heard = []
    backtest(Listening, data.real("ticks/sz-wind-000001-20170103"))
    assert heard == [each[2:] for each in data.shenzhen_trades()]


def test_a_live_strategy_trades_by_the_machines_clock_and_cancels_when_it_fails(exchange):
    exchange.run("admin", "list", "X", "base=A", "quote=B", "tick=1", "lot=1", "maker_fee=-0.01")
    Path("failing.py").write_text("""
from crossbook import Strategy

class Failing(Strategy):
    symbols = ["X"]

    def on_start(self):
        self.after(0.01, lambda: self.order("X", "BUY", 10, 5))
        self.order("X", "BUY", 1, "5.5")

    def on_refusal(self, order, error):
        print("refused", order.status, error.code, flush=True)

    def on_order(self, order):
        print("ahead", order.quantity_ahead, flush=True)

    def on_fill(self, fill):
        raise KeyError(f"{fill.fee} {self.position('X')} {self.cash()}")
""")
    with BlockingClient(exchange.address, user="other") as client:
        client.order("X", "BUY", 3, 5)
        process = exchange.spawn("strategy", "run", "failing.py", "--cash", "100")
        wait_until(lambda: "ahead 3" in exchange.log("strategy"))
        client.order("X", "SELL", 7)
        assert process.wait(30) == 1
        assert client.open_orders(user="cli") == []
    log = exchange.log("strategy")
    assert "refused REJECTED INVALID_PRICE" in log
    assert "KeyError: '-0.04 4.04 80'\nThe feed time was" in log
    assert [line.split("/")[-1] for line in lines(log, "  File")] == [
        'failing.py", line 18, in on_fill'
    ]


def test_the_example_follows_a_replay_and_leaves_nothing_open(exchange):
    exchange.spawn("strategy", "run", MAKER, "--symbol", "DEMO")
    wait_until(lambda: "waiting for DEMO" in exchange.log("strategy"))
    exchange.run("ingest", LOBSTER, "--until", "10:00")
    with BlockingClient(exchange.address, user="cli") as client:
        wait_until(lambda: len(client.open_orders()) == 2)
        assert exchange.stop("strategy", signal.SIGINT) == 0
        assert client.open_orders() == []


def test_the_command_gives_json_tables_and_a_report():
    result = run("backtest", MAKER, LOBSTER, "--set", "size=200", "--json", "--csv", "out")
    found = json.loads(result.stdout)
    expected = backtest(runpy.run_path(MAKER)["Maker"](size=200), LOBSTER)
    assert Decimal(found["summary"]["pnl"]) == expected.summary.pnl != 0
    assert [each["tradeTime"] for each in found["fills"]] == [f.trade_time for f in expected.fills]
    assert len(Path("out/fills.csv").read_text().splitlines()) == 1 + len(expected.fills)


def test_a_grid_runs_in_other_processes_with_the_costs_of_the_settings():
    days.write("day", days.wind(days.Day("000001.SZ")))
    Path("crossbook.toml").write_text(
        '[[instrument]]\nsymbol = "000001.SZ"\nprevious_close = 10\nmin_fee = 7'
    )
    result = run("backtest", MAKER, "day", "--grid", "limit=100,200", "--json")
    runs = [(e["parameters"], e["summary"]["fees"]) for e in json.loads(result.stdout)]
    assert runs == [({"limit": 100}, "7"), ({"limit": 200}, "14")]


@pytest.mark.parametrize("options", [[], ["--grid", "size=1,2"]])
def test_an_exception_shows_the_users_own_lines_and_the_feed_time(options):
    Path("signal.py").write_text(MAKER.read_text().replace("self.size, best.price", "1 // 0"))
    result = run("backtest", "signal.py", LOBSTER, *options)
    assert result.returncode == 1
    assert all("signal.py" in line for line in lines(result.stderr, "  File"))
    assert "ZeroDivisionError" in result.stderr
    assert "The feed time was 2024-01-02 09:43:" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([MAKER, LOBSTER, "--set", "sise=1"], "among limit, size, symbols"),
        ([MAKER, LOBSTER, "--set", "size=big"], "size takes int"),
        ([f"{MAKER}:Taker", LOBSTER], "with one of Maker"),
        ([MAKER, LOBSTER, "--cash", "-5"], "cash is -5"),
        ([MAKER, "nowhere"], "nowhere does not exist"),
    ],
)
def test_a_wrong_call_gets_one_line(arguments, complaint):
    result = run("backtest", *arguments)
    assert result.returncode
    assert [complaint in line for line in result.stderr.splitlines()] == [True]
