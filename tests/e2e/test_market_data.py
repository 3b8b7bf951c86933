import json
import signal
import socket
import subprocess
from decimal import Decimal
from random import Random

import pytest

from crossbook import BlockingMarketData, RefusedError, updates
from marketdata.rebuilding.multicast_recovery import MulticastRecovery
from tests.soak import subscribers
from tests.soak.flood import Flood, bids
from tests.support import data, flows
from tests.support.exchange import CROSSBOOK, wait_until
from tests.support.raw import encode, order
from tests.support.rebuild import is_subsequence, levels_of, without_repeats

pytestmark = pytest.mark.usefixtures("no_history")

TRANSPORTS = ["tcp", "websocket", "multicast"]
BTC = {"symbol": "BTCUSDT"}


def connect(exchange, transport):
    address = exchange.ws if transport == "websocket" else exchange.feed
    return BlockingMarketData(address, multicast="127.0.0.1" if transport == "multicast" else None)


def top(book, depth=10):
    return {
        side: [
            (f"{each.price:f}", f"{each.quantity.normalize():f}", each.order_count) for each in rows
        ]
        for side, rows in {"bids": book.bids(depth), "asks": book.asks(depth)}.items()
    }


@pytest.fixture
def mishaps(monkeypatch):
    """Drops 5% of the datagrams that the SDK hears, and lets the next overtake another 5%."""
    random, hear, late, counts = Random(1), MulticastRecovery.hear, [], {"dropped": 0, "late": 0}

    def lossy(recovery, datagram):
        roll = random.random()
        if roll < 0.05:
            counts["dropped"] += 1
        elif roll < 0.1:
            counts["late"] += 1
            late.append(datagram)
        else:
            for each in [datagram, *late]:
                hear(recovery, each)
            late.clear()

    monkeypatch.setattr(MulticastRecovery, "hear", lossy)
    return counts


@pytest.mark.parametrize("flow", ["random", pytest.param("real", marks=pytest.mark.slow)])
def test_rebuilt_books_equal_the_matchers_on_every_transport(idle, mishaps, flow):
    requests = list(
        data.shenzhen_requests() if flow == "real" else flows.requests(Random(5), 3_000)
    )
    client = idle.configure(idle.multicast_settings()).start().connect()
    query, replay, followed = encode("QUERY_BOOK", BTC), [{"bids": [], "asks": []}], []

    def follow(feed, channel):
        states = []
        book = feed.book("BTCUSDT", channel, on_change=lambda book: states.append(top(book)))
        followed.append((channel, book, states, len(replay) - 1))

    with (
        connect(idle, "tcp") as tcp,
        connect(idle, "websocket") as websocket,
        connect(idle, "multicast") as multicast,
    ):
        size = len(requests) // 150
        for number, at in enumerate(range(0, len(requests), size)):
            for feed in (tcp, websocket, multicast) if number in (0, 75) else ():
                follow(feed, "l2")
                follow(feed, "l3")
            replies = client.pipeline(query.join(requests[at : at + size]) + query)
            replay += [levels_of(each) for each in replies if each.type == "BOOK_SNAPSHOT"]
        whole = levels_of(client.ask("QUERY_BOOK", BTC | {"depth": 1_000})[-1])
        for channel, book, states, joined in followed:
            final = whole if channel == "l3" else replay[-1]
            wait_until(lambda: top(book, None) == final and not book.stale)  # noqa: B023
            # L2 has some of the books that commands left. L3 has all, and those in between.
            if channel == "l2":
                assert is_subsequence(states, replay[joined:])
                assert len(without_repeats(states)) > 20
            else:
                assert is_subsequence(replay[joined:], states)
    assert min(mishaps.values()) > 5
    assert idle.metric("matcher", "market_data_retransmitted_records_total") > 0


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_restart_is_announced_and_the_book_comes_back(idle, transport):
    client = idle.configure(idle.multicast_settings()).start().connect()
    with connect(idle, transport) as feed:
        book = feed.book("BTCUSDT", "l3")
        feed.subscribe("BTCUSDT", "l3")
        client.ask("ORDER_REQUEST", order("1", "BUY", 2, 100))
        wait_until(lambda: book.best_bid)
        idle.kill("matcher")
        wait_until(lambda: book.stale)
        idle.start("matcher")
        wait_until(lambda: not book.stale)
        client.ask("ORDER_REQUEST", order("2", "SELL", 1, 100))
        seen = [feed.next_update(10) for _ in range(5)]
        assert book.best_bid.quantity == 1
    assert [type(each).__name__ for each in seen] == [
        *["L3Snapshot", "L3Event", "StreamReset", "L3Snapshot", "L3Event"]
    ]
    assert seen[3].seq > seen[1].seq + 1
    assert book.stale


def test_history_survives_a_restart_and_comes_typed(exchange):
    client = exchange.connect()
    client.ask("ORDER_REQUEST", order("1", "SELL", 2, 100))
    client.ask("ORDER_REQUEST", order("2", "BUY", "0.5"))
    exchange.stop("matcher")
    exchange.start("matcher")
    with connect(exchange, "tcp") as feed:
        for channel in ("trades", "candles", "l1", "status"):
            feed.subscribe("BTCUSDT", channel)
        trades, candles, quote, status = feed.updates(timeout=0)
        with pytest.raises(RefusedError, match="NOPE"):
            feed.book("NOPE")
        feed.unsubscribe("BTCUSDT", "l1")
        assert isinstance(feed.next_update(0), updates.StreamReset)
    assert (
        trades.trades[0].quantity == candles.candles[0].volume == quote.volume24h == Decimal("0.5")
    )
    assert status.phase == "CONTINUOUS"


@pytest.mark.parametrize("transport", ["tcp", "websocket"])
def test_many_subscribers_stay_correct_beside_one_that_never_reads(exchange, transport):
    result = subscribers.run(exchange, transport, count=200, seconds=1.5)
    assert result.correct == 200


@pytest.mark.parametrize("transport", ["tcp", "websocket"])
def test_a_slow_l3_subscriber_is_told_why_it_is_cut_off(idle, transport):
    idle.configure("[limits]\nbacklog_mib = 1").start()
    service = "matcher" if transport == "tcp" else "gateway"
    slow = idle.connect(idle.market_data_port) if transport == "tcp" else idle.websocket()
    slow.send("SUBSCRIBE", BTC | {"channel": "l3"})
    assert slow.read().type == "L3_SNAPSHOT"
    flood, frames = Flood(idle.port), bids(10)
    for at in range(0, 500_000, 1_000):
        flood.send(frames, range(at, at + 1_000))
        if idle.metric(service, "market_data_cut_offs_total"):
            break
    *events, last = slow.rest()
    assert last["code"] == "SLOW_SUBSCRIBER"
    assert [each["orderRef"] for each in events] == list(range(1, len(events) + 1))


def test_watch(exchange):
    client = exchange.connect()
    client.ask("ORDER_REQUEST", order("1", "SELL", 2, 100))

    def watch(*options):
        command = [*CROSSBOOK, "watch", "BTCUSDT", "--config", exchange.config, *options]
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)

    with watch() as screen, watch("--json") as raw:
        try:
            types = (json.loads(line)["msgType"] for line in raw.stdout)
            assert "TRADES_SNAPSHOT" in types
            client.ask("ORDER_REQUEST", order("2", "BUY", "0.5"))
            assert "TRADE_PUSH" in types
            row = next(line.split() for line in screen.stdout if line.endswith("buy\n"))
            assert row[:4] + row[5:] == ["ask", "100.00", "1.5", "1", "100.00", "0.5", "buy"]
        finally:
            screen.send_signal(signal.SIGINT)
            raw.send_signal(signal.SIGINT)
    unknown = exchange.run("watch", "NOPE")
    assert (unknown.returncode, unknown.stderr.count("\n")) == (1, 1)
    assert "NOPE is not listed" in unknown.stderr


@pytest.mark.parametrize("transport", ["tcp", "websocket"])
def test_streams_that_are_refused_after_a_restart_are_asked_for_again(idle, transport):
    idle.configure("[limits]\nmessages_per_second = 3").start()
    with connect(idle, transport) as feed:
        kept, removed = feed.book("BTCUSDT"), feed.book("ETHUSDT")
        idle.stop("matcher")
        wait_until(lambda: kept.stale and removed.stale)
        only = '[[instrument]]\nsymbol = "BTCUSDT"\nbase = "A"\nquote = "B"\ntick = 1\nlot = 1'
        idle.configure(only).start("matcher")
        wait_until(lambda: not kept.stale)
        assert removed.stale
        idle.run("admin", "list", "ETHUSDT", "base=A", "quote=B", "tick=1", "lot=1")
        wait_until(lambda: not removed.stale)


def test_a_client_that_has_finished_sending_still_gets_its_snapshot(exchange):
    client = exchange.connect(exchange.market_data_port)
    client.send("SUBSCRIBE", BTC | {"channel": "l1"})
    client.socket.shutdown(socket.SHUT_WR)
    assert [each.type for each in client.rest()] == ["L1_UPDATE"]
