"""`crossbook up --demo`."""

import json
import re
import subprocess
import sys
from decimal import Decimal

import pytest

from crossbook import BlockingClient
from tests.support.data import ROOT, readme_example
from tests.support.exchange import get, run, wait_until
from tests.support.history import first_page


def test_books_move_and_a_newcomers_orders_fill(idle):
    idle.start("up", arguments=["--demo"])
    assert f"http://127.0.0.1:{idle.http['gateway']}/" in idle.log("up")
    with BlockingClient(idle.address, user="me") as client:
        for symbol in ("BTCUSDT", "ETHUSDT"):
            assert client.order(symbol, "BUY", "0.01").status == "FILLED"
        first_page(client, "trades")  # the candles are the history's
        for interval in ("1m", "1h", "1d"):
            path = f"/api/v3/klines?symbol=BTCUSDT&interval={interval}&limit=1000"
            klines = json.loads(get(idle.http["gateway"], path)[1])
            assert sum(float(each[5]) > 0 for each in klines) >= 998
        first = client.book("BTCUSDT")
        assert (len(first.bids), len(first.asks)) == (10, 10)
        assert first.bids[0].price < first.asks[0].price
        wait_until(lambda: client.book("BTCUSDT").last_price != first.last_price)

        def fills_while_resting():
            """Whichever way the price goes, it meets one of these."""
            book, tick = client.book("BTCUSDT"), Decimal("0.01")
            client.order("BTCUSDT", "BUY", "0.001", book.bids[0].price + tick)
            client.order("BTCUSDT", "SELL", "0.001", book.asks[0].price - tick)
            return any(fill.is_maker for fill in client.account().fills)

        wait_until(fills_while_resting)
        client.cancel_all()
    assert idle.stop("up") == 0
    assert "Traceback" not in idle.log("up")
    assert json.loads(idle.run("journal", "--json").stdout)["openOrders"] == 0


@pytest.mark.parametrize("traders", [["--demo"], []])
def test_the_readme_example(idle, traders):
    idle.start("up", arguments=traders)
    script = readme_example(idle.address)
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert re.fullmatch(r"ahead in the queue: 0\nFILLED at [\d.]+\n", printed)


def test_it_works_with_tokens_and_funded_accounts(idle):
    made = json.loads(run("token", "viewer", "--json").stdout)
    entry = f'[[access.token]]\nname = "v"\nusers = ["v"]\nsha256 = "{made["sha256"]}"'
    idle.configure(f"[accounts]\nfunded = true\n{entry}").start("up", arguments=["--demo"])
    with BlockingClient(idle.address, token=made["token"]) as client:
        assert wait_until(lambda: client.book("ETHUSDT").last_price) > 0


def test_the_traders_leave_a_market_once_it_follows_a_real_one(idle):
    stock = '[[instrument]]\nsymbol = "009999.SZ"\nprevious_close = "10"\nschedule = []'
    idle.configure(stock).start().start("demo")
    with BlockingClient(idle.address, user="demo-maker-1") as client:
        assert client.open_orders()
        assert idle.run("ingest", ROOT / "examples/ticks", "--until", "10:00").returncode == 0
        wait_until(lambda: not client.open_orders())


def test_with_no_exchange_it_says_so_in_one_line(idle):
    result = idle.run("demo")
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1].startswith("crossbook: cannot reach the exchange")
