"""The history across kills and takeovers, on a real day, with the stream trimmed behind it."""

import json
import random
from decimal import Decimal

from crossbook import BlockingClient, RefusedError
from tests.support.cluster import MATCHERS
from tests.support.data import real
from tests.support.exchange import get, run, wait_until
from tests.support.history import all_rows, select

SYMBOL = "000001.SZ"
KILLS = 10


def test_each_trade_is_there_once_on_both_machines(cluster):
    day = real("ticks/sz-wind-000001-20170103")
    cluster.replicate(journal="snapshot_commands = 2000").start_all()
    chance = random.Random(1)
    with BlockingClient(cluster.address, user="u", session="kept") as client:
        for number in range(KILLS):
            until = f"{9 + (35 + 10 * number) // 60}:{(35 + 10 * number) % 60:02}"
            feeding = cluster.spawn("ingest", day, "--until", until.zfill(5))
            kill_the_leader_while(cluster, feeding)
            assert feeding.wait(60) == 0, cluster.log("ingest")
            book = wait_until(lambda: book_if_up(client))
            for side in book.bids, book.asks:
                client.order(SYMBOL, chance.choice(["BUY", "SELL"]), 100, side[0].price)
        last = json.loads(cluster.run("ingest", day, "--json").stdout)
        assert last["appliedBefore"] > 0
        fills = all_rows(client, "fills", oldest_first=True)
        told = [each for each in client.reports(0) if hasattr(each, "trade_id")]
        names = fills[0].keys() - {"user_id", "order_ref"}
        assert len(told) >= KILLS
        assert sorted([each[name] for name in sorted(names)] for each in fills) == sorted(
            [getattr(each, name) for name in sorted(names)] for each in told
        )
        (candle,) = all_rows(client, "candles", SYMBOL, interval="1d")
    live = json.loads(get(cluster.http["gateway"], f"/api/candles/{SYMBOL}?interval=1d")[1])[
        "candles"
    ][0]
    assert (candle["volume"], candle["trade_count"]) == (
        Decimal(live["volume"]),
        live["tradeCount"],
    )
    assert cluster.nats.stream(cluster.stream)["state"]["first_seq"] > 1
    assert cluster.run("backup", "copy", "--data-dir", cluster.folder / MATCHERS[0]).returncode == 0
    exported = run("journal", "copy", "--export", "trades", "--json").stdout.splitlines()
    assert len(exported) == live["tradeCount"]
    every_id = [(number,) for number in range(1, live["tradeCount"] + 1)]
    for folder in (cluster.folder / name for name in MATCHERS):
        wait_until(lambda f=folder: select(f, "SELECT id FROM trades ORDER BY id") == every_id, 90)
        assert select(folder, "SELECT * FROM gaps") == []


def kill_the_leader_while(cluster, feeding):
    leader = cluster.leader()
    before = cluster.metric(leader, "trades_total")
    wait_until(
        lambda: cluster.metric(leader, "trades_total") > before or feeding.poll() is not None
    )
    cluster.kill(leader)
    cluster.start_matcher(leader)


def book_if_up(client):
    try:
        return client.book(SYMBOL)
    except RefusedError:
        return None
