"""The history, as clients see it."""

import csv
import json
import os
import random
import signal
import sqlite3
from decimal import Decimal
from pathlib import Path

import pytest

from crossbook import BlockingClient, RefusedError
from crossbook.testing import Exchange
from protocol.model.access import digest
from tests.support.data import ROOT
from tests.support.exchange import get, wait_until
from tests.support.history import all_rows, first_page, select
from tests.support.raw import encode, order

SYMBOLS = ["BTCUSDT", "ETHUSDT"]
SHARDS = {"shard": [{"symbols": [symbol]} for symbol in SYMBOLS]}


def trade_at_random(client, count, seed=1):
    chance = random.Random(seed)
    for _ in range(count):
        symbol, side = chance.choice(SYMBOLS), chance.choice(["BUY", "SELL"])
        quantity, price = chance.randint(1, 5), chance.randint(98, 102)
        client.order(symbol, side, quantity, price, user=chance.choice("abc"))


def code_of(ask, *args, **options):
    with pytest.raises(RefusedError) as refusal:
        ask(*args, **options)
    return refusal.value.code


@pytest.mark.parametrize("settings", [{}, SHARDS], ids=["one matcher", "two"])
def test_pages_hold_what_the_client_was_told_once_and_in_order(settings):
    with Exchange(settings=settings) as exchange:
        client = exchange.client()
        exchange.clock.freeze()  # so that pages end in the middle of a millisecond
        for seed in range(3):
            trade_at_random(client, 40, seed)
            exchange.clock.advance(50)
        told = [each for each in client.reports(0) if hasattr(each, "trade_id")]
        fills = all_rows(client, "fills", limit=7)
        names = fills[0].keys() - {"user_id", "order_ref"}
        assert len(fills) == len(told) > 100
        assert {tuple(each[name] for name in names) for each in fills} == {
            tuple(getattr(each, name) for name in names) for each in told
        }
        times = [each["trade_time"] for each in fills]
        assert times == sorted(times, reverse=True)
        assert all_rows(client, "fills", limit=11, oldest_first=True) == fills[::-1]
        chosen = all_rows(client, "fills", "ETHUSDT", user="a", start=times[-1] + 1, end=times[0])
        assert chosen
        assert chosen == [
            each
            for each in fills
            if (each["symbol"], each["user_id"]) == ("ETHUSDT", "a")
            and times[-1] < each["trade_time"] < times[0]
        ]
        for key in "order_id", "trade_id":
            wanted = [each for each in fills if each[key] == fills[9][key]]
            assert all_rows(client, "fills", limit=1, **{key: fills[9][key]}) == wanted
        assert 2 * len(all_rows(client, "trades", limit=9)) == len(fills)
        orders = all_rows(client, "orders", limit=13)
        assert len(orders) == 120
        for row in orders:
            status = client.status(row["order_id"])
            assert all(getattr(status, key) == row[key] for key in row.keys() - {"create_time"})
        for interval in "1m", "1h":
            candles = all_rows(client, "candles", "BTCUSDT", interval=interval, oldest_first=True)
            path = f"/api/candles/BTCUSDT?interval={interval}"
            live = json.loads(get(int(exchange.http_url.rpartition(":")[2]), path)[1])["candles"]
            assert [sorted(each.values()) for each in candles] == [
                sorted(map(Decimal, each.values())) for each in live
            ]
        assert client.admin.users().keys() == {"a", "b", "c"}


def test_an_order_keeps_its_terms_its_first_time_and_why_it_ended(crossbook_exchange):
    client = crossbook_exchange.client("u")
    client.order("BTCUSDT", "BUY", 5, 10, order_id="x", display_quantity=1, client_order_id="é")
    (first,) = client.history("orders").rows
    crossbook_exchange.clock.advance(5)
    client.amend("x", quantity=4)
    client.cancel_all()
    (last,) = client.history("orders", order_id="x").rows
    assert (first["display_quantity"], first["client_order_id"]) == (1, "é")
    assert last["update_time"] >= first["create_time"] + 5_000
    changed = {"status": "CANCELED", "reason": "CANCEL_ALL", "quantity": 4}
    assert last == first | changed | {"update_time": last["update_time"]}
    crossbook_exchange.reset()
    assert client.history("orders").rows == []


def test_each_token_sees_only_what_it_may():
    roles = {"ann": "trader", "bob": "trader", "feeder": "feed"}
    tokens = [{"name": n, "role": r, "users": [n], "sha256": digest(n)} for n, r in roles.items()]
    with Exchange(funded=True, settings={"access": {"token": tokens}}) as exchange:
        ann, bob, feeder = (exchange.client(token=name) for name in roles)
        exchange.fund("ann", USDT=100)
        exchange.fund("bob", BTC=1)
        ann.order("BTCUSDT", "BUY", 1, 10, user="ann", order_id="hers")
        (fill,) = bob.order("BTCUSDT", "SELL", 1, 10, user="bob").fills
        for kind in "fills", "orders", "transfers":
            assert [row["user_id"] for row in bob.history(kind).rows] == ["bob"]
            assert code_of(bob.history, kind, user="ann") == "FORBIDDEN"
            assert code_of(feeder.history, kind) == "FORBIDDEN"
        assert bob.history("orders", order_id="hers").rows == []
        assert bob.history("fills", order_id="hers").rows == []
        assert [r["side"] for r in bob.history("fills", trade_id=fill.trade_id).rows] == ["SELL"]
        assert code_of(bob.history, "actions") == code_of(bob.admin.users) == "FORBIDDEN"
        (public,) = feeder.history("trades").rows
        assert public.keys() == {"trade_id", "symbol", "price", "quantity", "side", "trade_time"}
        port = int(exchange.http_url.rpartition(":")[2])
        paths = ["fills", "fills?userId=ann", "actions", "trades?userId=bob", "candles", "nope"]
        statuses = [get(port, f"/api/history/{p}", authorization="Bearer bob")[0] for p in paths]
        assert statuses == [200, 403, 403, 400, 400, 400]
        assert get(port, "/api/history/trades")[0] == 401


def test_a_query_behind_an_order_sees_its_trade_and_is_not_journalled(exchange):
    wire = exchange.connect()
    wire.ask("HEARTBEAT")
    with BlockingClient(exchange.address) as client:
        first_page(client, "trades")
    frames = [encode("ORDER_REQUEST", order(side, side, 1, 5)) for side in ("BUY", "SELL")]
    query = encode("QUERY_HISTORY", {"kind": "fills"})
    answers = wire.pipeline(b"".join([*frames, query, frames[0].replace(b"BUY", b"BuY")]))
    (page,) = [each for each in answers if "rows" in each]
    assert len(page["rows"]) == 2
    exchange.stop("matcher")
    assert exchange.run("journal").returncode == 0
    assert select(exchange.data, "SELECT count(*) FROM orders") == [(3,)]


def test_a_day_that_is_replayed_again_has_its_candles_once(exchange):
    def candles():
        with BlockingClient(exchange.address) as client:
            symbol = next(each.symbol for each in client.instruments() if each.feed_date)
            return [all_rows(client, "candles", symbol, interval=i) for i in ("1m", "1d")]

    assert exchange.run("ingest", ROOT / "examples/ticks").returncode == 0
    first = candles()
    assert first[1][0]["trade_count"] == sum(each["trade_count"] for each in first[0]) > 0
    assert exchange.run("ingest", ROOT / "examples/ticks", "--restart").returncode == 0
    assert candles() == first


def writer_of(exchange):
    pid = exchange.processes["matcher"].pid
    children = Path(f"/proc/{pid}/task/{pid}/children")
    if not children.exists():
        pytest.skip("there is no /proc to find the process in")
    return int(wait_until(lambda: children.read_text().split())[0])


def test_nothing_is_pruned_before_it_is_stored_and_an_export_is_whole(idle):
    idle.configure(journal="segment_mib = 0.001").start()
    with BlockingClient(idle.address) as client:
        first_page(client, "trades")
        writer = writer_of(idle)
        os.kill(writer, signal.SIGSTOP)
        try:
            for seed in range(4):
                trade_at_random(client, 30, seed)
                client.admin.snapshot()
            assert code_of(client.history, "trades") == "HISTORY_BEHIND"
            assert idle.metric("matcher", "history_lag_seconds") > 2
            assert min(idle.data.glob("journal-*")).name.endswith("01")
        finally:
            os.kill(writer, signal.SIGKILL)
        trades = all_rows(client, "trades", oldest_first=True)
        client.admin.snapshot()
        trade_at_random(client, 30)
        fills = {each.trade_id for each in client.reports(0) if hasattr(each, "trade_id")}
    assert not min(idle.data.glob("journal-*")).name.endswith("0001")
    assert len(list(idle.data.glob("snapshot-*"))) == 2
    idle.kill("matcher")

    def exported(what, *more):
        result = idle.run("journal", "--export", what, *more)
        return result, list(csv.DictReader(result.stdout.splitlines()))

    ids = [row["tradeId"] for row in exported("trades")[1]]
    assert ids == sorted(fills, key=int)
    assert ids[: len(trades)] == [row["trade_id"] for row in trades]
    assert sorted(int(row["orderRef"]) for row in exported("orders")[1]) == list(range(1, 151))
    for path in idle.data.glob("history.sqlite*"):
        path.unlink()
    refused, rows = exported("trades")
    assert (refused.returncode, rows) == (1, [])
    assert "the trades before 20" in refused.stderr
    assert 0 < len(exported("trades", "--partial")[1]) < len(ids)
    idle.start("matcher")
    with BlockingClient(idle.address) as client:
        assert first_page(client, "trades").since > trades[-1]["trade_time"] - 1
    assert "the history lacks what happened before 20" in idle.log("matcher")
    assert "--partial" in idle.run("history", "trades", "--csv").stderr
    assert idle.run("history", "trades", "--csv", "--partial").returncode == 0


def test_the_command_shows_a_table_and_exports_text_as_text(exchange):
    exchange.run("order", "BTCUSDT", "buy", "0.00001", "5", "--id", "=1+1")
    exchange.run("order", "BTCUSDT", "sell", "0.00001", "--user", "other")
    exchange.run("admin", "halt", "BTCUSDT")
    with BlockingClient(exchange.address) as client:
        first_page(client, "trades")
    (row,) = csv.DictReader(exchange.run("history", "fills", "--csv").stdout.splitlines())
    assert (row["orderId"], row["fee"]) == ("'=1+1", "0.00000001")
    assert len(exchange.run("history", "orders", "--user", "*", "--json").stdout.splitlines()) == 2
    for *arguments, shown in [
        ("orders", "--user", "other", "MARKET"),
        ("trades", "BTCUSDT", "5.00"),
        ("candles", "BTCUSDT", "--interval", "1d", "00:00:00.000 UTC"),
        ("actions", "HALT"),
        ("transfers", "no transfers"),
        ("trades", "--to", "2001-01-01", "no trades"),
    ]:
        assert shown in exchange.run("history", *arguments).stdout


def test_a_history_that_is_off_or_of_a_later_version_stops_no_trading(idle):
    idle.configure("[history]\nenabled = false").start()
    assert "NO_HISTORY" in idle.run("history", "trades").stderr
    assert not list(idle.data.glob("history*"))
    idle.stop("matcher")
    database = sqlite3.connect(idle.data / "history.sqlite")
    database.execute("PRAGMA user_version = 99")
    database.close()
    idle.configure().start("matcher")
    wait_until(lambda: "upgrade Crossbook" in idle.log("matcher"))
    assert "PENDING" in idle.run("order", "BTCUSDT", "buy", "1", "1").stdout
