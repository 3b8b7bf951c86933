import contextlib
import csv
import json
import re
import socket

import pytest

from crossbook import BlockingClient, BlockingMarketData
from protocol.model.access import digest
from tests.support import data
from tests.support.exchange import free_port, get, run, vendor_settings, wait_until

pytestmark = pytest.mark.usefixtures("no_history")
SYMBOL = "603122.SH"
DAY = ["--prev-close", "8.90", "--date", "2024-01-02"]


@pytest.fixture
def folder():
    return data.real("ticks/sh-insight-603122-limitup")


@contextlib.contextmanager
def front_end(exchange):
    def connect():
        with contextlib.suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", exchange.front_port), 60)

    with wait_until(connect) as sock, sock.makefile() as lines:
        yield sock.sendall, map(json.loads, lines)


def test_signals_are_the_same_offline_on_the_front_port_and_in_market_data(idle, folder):
    offline = list(map(json.loads, run("signals", folder, *DAY, "--json").stdout.splitlines()))
    assert [(each["time"], each["signal"]) for each in offline] == [
        *[("09:57:43.000", "WITHDRAWAL"), ("09:57:48.410", "COLLAPSE")],
        *[("09:57:52.340", "SEAL_BROKEN"), ("10:27:40.410", "WITHDRAWAL")],
    ]
    idle.configure(vendor_settings()).start()
    idle.run("admin", "list", SYMBOL, "previous_close=8.90")
    idle.spawn("feed-server", folder, *DAY[2:], "--delay-trades", "500")
    idle.spawn("ingest")
    with front_end(idle) as (send, lines), BlockingMarketData(idle.ws) as feed:
        feed.subscribe(SYMBOL, "signals")
        send(b"<603122.SH#10002000,ann,a1><603122.SH,")
        send(b"bob,b1>\r\nnonsense\n<ABC,ann,a1>")
        assert [next(lines)["code"] for _ in range(2)] == ["BAD_MESSAGE", "UNKNOWN_SYMBOL"]
        assert [next(lines) for _ in offline] == [e | {"accounts": ["a1", "b1"]} for e in offline]
        _, *published = (feed.next_update(30) for _ in range(5))
    assert [(each.timestamp, each.signal, each.seal, each.peak) for each in published] == [
        (each["timestamp"], each["signal"], each["seal"], each["peak"]) for each in offline
    ]


def test_a_replay_that_stops_and_goes_on_raises_each_signal_once(exchange, folder):
    exchange.run("ingest", folder, *DAY, "--until", "09:57:45")
    exchange.stop("matcher")
    exchange.start("matcher").run("ingest", folder, *DAY)
    with BlockingMarketData(exchange.feed) as feed:
        feed.subscribe(SYMBOL, "signals")
        names = [each.signal for each in feed.next_update().signals]
    assert names == ["WITHDRAWAL", "COLLAPSE", "SEAL_BROKEN", "WITHDRAWAL"]


def test_the_front_port_needs_a_token_where_there_are_any(idle):
    tokens = "".join(
        f'[[access.token]]\nname = "{role}"\nrole = "{role}"\nusers = ["ann"]\n'
        f'sha256 = "{digest(role)}"\n'
        for role in ("feed", "trader")
    )
    idle.configure(f'{vendor_settings()}{tokens}[client]\ntoken = "feed"').start("matcher")
    idle.spawn("ingest")
    with front_end(idle) as (send, lines):
        send(b"<600000.SH,ann,a><LOGON,wrong><LOGON,trader><600000.SH,ann,a><600000.SH,bob,b>")
        assert [next(lines)["code"] for _ in range(3)] == [
            "NOT_LOGGED_ON",
            "BAD_TOKEN",
            "FORBIDDEN",
        ]


def test_the_strategy_follows_a_real_day_until_it_seals(idle, folder):
    port = free_port()
    idle.configure(f'[tail]\nhttp = "127.0.0.1:{port}"').start()
    idle.run("admin", "list", "OTHER", "base=A", "quote=B", "tick=1", "lot=1")
    idle.run("ingest", folder, *DAY, "--until", "09:29:59")
    process = idle.spawn("strategy", "tail", SYMBOL, "OTHER")
    wait_until(lambda: idle.log("strategy").count("following") == 2)
    idle.run("ingest", folder, *DAY, "--until", "09:32:00", "--speed", "8")
    # The sweep that seals it also fills the old order, if a cycle is under way just then.
    stopped = re.compile(f"{SYMBOL} has stopped: (SEALED|FILLED_DURING_CANCEL)")
    wait_until(lambda: stopped.search(idle.log("strategy")))

    metrics = get(port, "/metrics")[1]
    data.check_metrics(metrics)
    assert 'crossbook_strategy_stopped{symbol="OTHER"} 0.0' in metrics
    assert process.poll() is None
    assert idle.stop("strategy") == 0
    assert "dt_end_to_end" in idle.log("strategy")
    with (idle.folder / "time_spend.log").open() as file:
        first, *later = csv.DictReader(file)
    assert (first["trigger_type"], first["dt_cancel_send_to_cancel_ack_us"]) == ("PRICE", "")
    assert sum(all(row.values()) and row["outcome"] == "DONE" for row in later) > 1
    with BlockingClient(idle.address, user="cli") as client:
        assert client.open_orders() == []
