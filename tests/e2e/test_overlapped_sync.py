"""While another thread syncs a step, the matcher goes on, and nothing of that step leaves it."""

import select
import socket
import sys

import pytest

from tests.support.exchange import CROSSBOOK, wait_until
from tests.support.raw import order

# Every step is synced in the background. While the file `hold` exists, such a sync does not end
# until the matcher waits for it.
PLANT = """
import errno, os, pathlib, sys, threading, time
folder, sync = pathlib.Path(sys.argv[-1]).parent, os.fdatasync
def is_awaited():
    return sys._current_frames()[threading.main_thread().ident].f_code.co_name == "sync"
def planted(descriptor):
    if threading.current_thread() is not threading.main_thread() and (folder / "hold").exists():
        (folder / "holding").touch()
        while (folder / "hold").exists() and not is_awaited():
            time.sleep(0.01)
        if (folder / "fail").exists():
            (folder / "fail").unlink()  # the kernel too reports an error only once
            raise OSError(errno.EIO, os.strerror(errno.EIO))
    sync(descriptor)
os.fdatasync = planted
from matcher.service import leader
usual = leader.Matcher
def overlapping(*arguments, **options):
    matcher = usual(*arguments, clock=lambda: 0.0, **options)  # so that no step is too long
    matcher.overlap_commands = 1
    return matcher
leader.Matcher = overlapping
leader.Loop.round_or_wake = leader.Loop.wake  # as under load
from crossbook.cli.main import main
main()
"""
BTC = {"symbol": "BTCUSDT"}
PRICE = 54_321
PRICE_IN_A_RECORD = (PRICE * 100).to_bytes(8, "big")


class Held:
    """An exchange whose last order has run and been published, and is not yet on the disk."""

    def __init__(self, exchange, group):
        self.exchange, self._group = exchange, group
        self.trader, self.reader = exchange.connect(), exchange.connect(exchange.matcher_port)
        self.subscriber = exchange.connect(exchange.market_data_port)
        self.subscriber.send("SUBSCRIBE", BTC | {"channel": "l3"})
        self.subscriber.until("L3_SNAPSHOT")
        self.trader.ask("LOGON", {"session": "s"})
        (exchange.folder / "hold").touch()
        self.trader.send("ORDER_REQUEST", order("held", "BUY", 1, PRICE))
        wait_until((exchange.folder / "holding").exists)
        self.reader.send("QUERY_BOOK", BTC)
        wait_until(lambda: exchange.metric("matcher", "requests_in_flight") == 0)
        wait_until(
            lambda: exchange.metric("matcher", "market_data_messages_total", channel="l3") == 2
        )

    def release(self):
        (self.exchange.folder / "hold").unlink()

    def clients_with_replies(self):
        return waiting(self.trader.socket, self.reader.socket, self.subscriber.socket)

    def was_multicast(self):
        while waiting(self._group):
            if PRICE_IN_A_RECORD in self._group.recv(65_536):
                return True
        return False


def waiting(*sockets):
    return select.select(sockets, [], [], 0)[0]


@pytest.fixture
def held(idle):
    idle.configure(idle.multicast_settings()).program = [sys.executable, "-P", "-c", PLANT]
    idle.start("matcher").program = CROSSBOOK
    host, port = idle.start("gateway").groups["l3"]
    with socket.socket(type=socket.SOCK_DGRAM) as group:
        group.bind((host, port))
        membership = socket.inet_aton(host) + socket.inet_aton("127.0.0.1")
        group.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        yield Held(idle, group)


def test_replies_answers_and_market_data_wait_for_the_sync(held):
    assert held.exchange.metric("matcher", "orders_in_book") == 1
    assert (held.clients_with_replies(), held.was_multicast()) == ([], False)
    held.release()
    assert held.trader.read()["success"]
    assert held.reader.read()["bids"][0]["price"] == f"{PRICE}.00"
    assert str(PRICE) in str(held.subscriber.read())
    wait_until(held.was_multicast)


def test_after_a_failed_sync_nobody_has_heard_of_the_order(held):
    exchange = held.exchange
    (exchange.folder / "fail").touch()
    held.release()
    assert exchange.processes["matcher"].wait(30) == 1
    assert "cannot write" in exchange.log("matcher").splitlines()[-1]
    assert (held.reader.rest(), held.subscriber.rest(), held.was_multicast()) == ([], [], False)
    assert not waiting(held.trader.socket)
    exchange.start("matcher")  # the gateway sends the order again
    assert held.trader.read()["orderRef"] == 1
    assert exchange.metric("matcher", "orders_in_book") == 1


def test_a_matcher_that_is_told_to_stop_sends_what_it_holds(held):
    matcher = held.exchange.processes["matcher"]
    matcher.terminate()
    assert matcher.wait(30) == 0
    assert held.trader.read()["success"]
