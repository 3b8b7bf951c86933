"""The link between a real gateway and a real matcher, over a socket and in shared memory."""

import contextlib
import os
import re
import socket
import threading
import time
from pathlib import Path

import pytest

from tests.support.exchange import free_port, variables, wait_until
from tests.support.raw import encode, order, outline, take_messages

pytestmark = pytest.mark.usefixtures("no_history")
shm = pytest.mark.parametrize("link", ["shm"], indirect=True)


@contextlib.contextmanager
def tapped(port):
    """Gives a port that leads to that one, and all that one connection sends each way."""

    def copy(source, sink, seen):
        with contextlib.suppress(OSError):
            while data := source.recv(65_536):
                seen += data
                sink.sendall(data)

    def serve():
        with listener.accept()[0] as near, socket.create_connection(("127.0.0.1", port)) as far:
            threading.Thread(target=copy, args=(far, near, down), daemon=True).start()
            copy(near, far, up)

    up, down, own_port = bytearray(), bytearray(), free_port()
    with socket.create_server(("127.0.0.1", own_port)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield own_port, up, down


def trade_through_a_tap(exchange):
    with tapped(exchange.start("matcher").matcher_port) as (port, up, down):
        client = (
            exchange.configure(gateway=f'matcher = "127.0.0.1:{port}"').start("gateway").connect()
        )
        client.ask("ORDER_REQUEST", order("1", "SELL", "2", "5", "ann"))
        client.ask("ORDER_REQUEST", order("2", "BUY", "1", "5", "bob"))
        client.ask("QUERY_BOOK", {"symbol": "BTCUSDT"})
        assert client.ask("CANCEL_REQUEST", {"orderId": "1"})[0]["canceledQuantity"] == "1"
        return {each.type: each for each in take_messages(up) + take_messages(down)}


def test_a_tap_on_the_link_sees_the_documented_messages(idle):
    seen = trade_through_a_tap(idle)
    assert seen["MATCH_ORDER"].items() >= order("2", "BUY", "1", "5", "bob").items()
    documented = {
        "MATCH_ORDER": "gatewayOrderId receiveTime",
        "MATCH_ACK": "orderId gatewayOrderId success",
        "TRADE_REPORT": "tradeId orderId matchOrderId price quantity fee feeAsset tradeTime",
        "ORDER_STATUS": "orderId status filledQuantity avgPrice updateTime",
        "CANCEL_ORDER": "orderId",
        "CANCEL_ACK": "orderId success canceledQuantity",
        "QUERY_BOOK": "symbol depth",
        "BOOK_SNAPSHOT": "symbol bids asks",
    }
    for msg_type, fields in documented.items():
        assert seen[msg_type].keys() >= set(fields.split()), msg_type


@shm
def test_with_shared_memory_the_socket_carries_only_the_greeting(idle):
    assert list(trade_through_a_tap(idle)) == ["LINK", "LINK_RINGS"]


def test_a_gateway_of_the_first_version_is_told_why_it_is_refused(idle):
    old = idle.start("matcher").connect(idle.matcher_port)
    old.send(
        "LINK", {"version": 1, "link": "a", "name": "old", "sent": 0, "answered": 0, "received": 0}
    )
    (ack,) = old.rest()
    assert (ack.type, ack["success"]) == ("LINK_ACK", False)
    assert "run the same release of both" in ack["message"]


@shm
def test_shared_memory_is_refused_to_a_gateway_elsewhere(idle):
    remote = idle.start("matcher").connect(idle.matcher_port)
    remote.send("LINK", {"version": 2, "link": "a", "name": "far", "received": 0, "rings": "none"})
    assert "one machine" in remote.read()["message"]


@pytest.mark.both_links
def test_more_than_a_ring_holds_goes_each_way(exchange):
    orders = [order(f"{n:064}", "SELL" if n % 2 else "BUY", 1, 5) for n in range(20_000)]
    replies = exchange.connect().pipeline(
        b"".join(encode("ORDER_REQUEST", each) for each in orders)
    )
    accepted = [each["orderId"] for each in replies if each.type == "ORDER_RESPONSE"]
    assert accepted == [each["orderId"] for each in orders]
    assert exchange.metric("gateway", "links_total") == 1


@pytest.mark.both_links
@pytest.mark.parametrize("victim", ["matcher", "gateway"])
def test_either_end_may_be_killed_and_the_other_keeps_no_descriptor(exchange, victim):
    def shared():
        pid = exchange.processes["gateway" if victim == "matcher" else "matcher"].pid
        targets = map(os.path.realpath, Path(f"/proc/{pid}/fd").iterdir())
        return sum(bool(re.search("memfd|eventfd", each)) for each in targets)

    before = shared()
    exchange.connect().ask("ORDER_REQUEST", order("1", "SELL", 1, 5))
    exchange.kill(victim)
    exchange.start(victim)
    replies = exchange.connect().ask("ORDER_REQUEST", order("2", "BUY", 1, 5, "v"))
    assert outline(replies)[-1] == ("ORDER_STATUS", "2", "FILLED")
    wait_until(lambda: shared() == before)


@shm
def test_an_idle_link_in_shared_memory_does_not_spin(exchange):
    def used_s():
        stats = [Path(f"/proc/{each.pid}/stat").read_text() for each in exchange.processes.values()]
        ticks = sum(int(field) for each in stats for field in each.rsplit(")")[1].split()[11:13])
        return ticks / os.sysconf("SC_CLK_TCK")

    exchange.connect().ask("ORDER_REQUEST", order("1", "SELL", 1, 5))
    before_s = used_s()
    time.sleep(2)  # the idleness is what is tested
    assert used_s() - before_s < 0.3


def test_at_debug_each_order_and_trade_has_a_line(idle):
    client = idle.start(env=variables(log__level="debug")).connect()
    client.ask("ORDER_REQUEST", order("\n", "SELL", "2", "5"))
    client.ask("ORDER_REQUEST", order("ORD123", "BUY", "0.05", "5"))
    lines = re.findall("DEBUG - (.*)", idle.log("gateway") + idle.log("matcher"))
    assert [re.sub("[0-9]+μs", "…", each) for each in lines] == [
        "Order submitted to matching: orderId=\\n",
        "Order submitted to matching: orderId=ORD123",
        "Trade received from matching: tradeId=1, latency=…",
        "Order received: orderId=\\n, userId=u, symbol=BTCUSDT, latency=…",
        "Order received: orderId=ORD123, userId=u, symbol=BTCUSDT, latency=…",
        "Trade executed: tradeId=1, price=5.00, qty=0.05, symbol=BTCUSDT, taker=ORD123, maker=\\n",
    ]
