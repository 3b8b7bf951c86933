"""The front on exchanges that are set up in other ways."""

import contextlib
import json
import signal
from decimal import Decimal

import pytest
from websockets.exceptions import ConnectionClosed

from crossbook.testing import Exchange
from tests.binance.bot import SYMBOL, Bot, levels, refusal, token_table
from tests.binance.conftest import INSTRUMENTS
from tests.support import exchange as processes
from tests.support.data import ROOT
from tests.support.exchange import wait_until


def test_two_shards_with_no_tokens_and_no_funds():
    shards = [{"symbols": ["BTCUSDT"]}, {"symbols": ["ETHUSDT"]}]
    settings = {"shard": shards, "limits": {"finished_orders": 1}}
    with (
        Exchange(INSTRUMENTS, settings=settings) as exchange,
        contextlib.closing(Bot(exchange.http_url, "carol")) as carol,
    ):
        stream, ids = carol.user_stream(), {}
        for symbol in ("BTCUSDT", "ETHUSDT"):
            exchange.seed(symbol, asks=[(100, 1)])
            ids[symbol] = carol.order("BUY", 2, 100, symbol=symbol, newClientOrderId="1")["orderId"]
            assert [stream.event()["i"] for _ in range(2)] == [ids[symbol]] * 2
        assert len(set(ids.values())) == 2
        assert {
            x["symbol"]: x["orderId"] for x in carol.signed("GET", "openOrders", symbol=None)
        } == ids
        moved = {asset: free - 1_000_000 for asset, (free, _) in carol.balances().items()}
        assert moved == {"BTC": Decimal("0.998"), "ETH": 1, "USDT": -200}
        assert levels(carol.get("depth", symbol="ETHUSDT")["bids"]) == [(100, 1)]

        carol.signed("DELETE", "order", symbol="ETHUSDT", orderId=ids["ETHUSDT"])
        remembered = carol.signed("GET", "order", symbol="ETHUSDT", orderId=ids["ETHUSDT"])
        carol.order("BUY", 1, 1, symbol="ETHUSDT", timeInForce="IOC")
        assert carol.signed("GET", "order", symbol="ETHUSDT", orderId=ids["ETHUSDT"]) == remembered


def test_a_replayed_stock_with_no_history():
    with (
        Exchange(settings={"history": {"enabled": False}}) as exchange,
        contextlib.closing(Bot(exchange.http_url)) as alice,
    ):
        exchange.play(ROOT / "examples" / "ticks", "09:40:00")
        (stock,) = [x for x in alice.get("exchangeInfo")["symbols"] if x["quoteAsset"] == "CNY"]
        symbol, stream = stock["symbol"], alice.user_stream()
        assert stock["filters"][1]["stepSize"] == "100.00000000"
        klines = alice.get("klines", symbol=symbol, interval="1m")
        assert [x[0] for x in klines] == list(range(klines[0][0], klines[-1][0] + 1, 60_000))
        assert alice.get("trades", symbol=symbol, limit=1)[0]["price"] == klines[-1][4]
        bid = alice.get("depth", symbol=symbol, limit=1)["bids"][0][0]
        placed = alice.order("BUY", 100, bid, symbol=symbol)
        assert 0 <= placed["transactTime"] - klines[-1][0] < 60_000
        exchange.play(ROOT / "examples" / "ticks")
        assert [stream.event()["x"] for _ in range(2)] == ["NEW", "TRADE"]
        assert refusal(alice.signed, "GET", "myTrades", symbol=symbol).said[0] == -1020


def test_with_tokens_and_no_api_key_the_public_routes_stay_closed():
    token = {name: token_table("alice")[name] for name in ("name", "users", "sha256")}
    with Exchange(settings={"access": {"token": [token]}}) as exchange:
        assert refusal(Bot(exchange.http_url).get, "depth", symbol=SYMBOL).status == 401


def test_a_key_from_the_command_line_works_until_it_is_removed(tmp_path):
    made = processes.run("token", "alice", "--api-key")
    key, secret = (
        x.rpartition(" ")[2] for x in made.stderr.splitlines() if x.startswith("Its API")
    )
    assert key not in made.stdout
    assert secret not in made.stdout
    admin = json.loads(processes.run("token", "root", "--role=admin", "--json").stdout)
    others = f'''
        [accounts]
        funded = true
        [client]
        token = "{admin["token"]}"
        [[access.token]]
        name = "root"
        role = "admin"
        sha256 = "{admin["sha256"]}"
    '''
    with processes.Exchange(tmp_path) as exchange:
        own = f'matcher_token = "{admin["token"]}"'
        exchange.configure(others + made.stdout, gateway=own).start()
        with contextlib.closing(Bot(f"127.0.0.1:{exchange.http['gateway']}", key, secret)) as alice:
            stream = alice.user_stream()
            assert exchange.run("admin", "fund", "alice", "--amount=500").returncode == 0
            assert set(alice.balances().values()) == {(500, 0)}
            placed = alice.order("BUY", 1, 50)
            exchange.kill("matcher")
            exchange.start("matcher")
            wait_until(lambda: exchange.healthy("gateway"))
            alice.signed("DELETE", "order", orderId=placed["orderId"])
            assert [stream.event()["x"] for _ in range(2)] == ["NEW", "CANCELED"]

            exchange.configure(others, gateway=own).processes["gateway"].send_signal(signal.SIGHUP)
            with pytest.raises(ConnectionClosed):
                stream.event()
            assert refusal(alice.signed, "GET", "account").status == 401
    assert "exactly one user" in processes.run("token", "x", "--user=*", "--api-key").stderr
