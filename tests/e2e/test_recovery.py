import resource
import signal

import pytest

from tests.soak import kills
from tests.support.exchange import wait_until
from tests.support.raw import order


@pytest.mark.both_links
@pytest.mark.parametrize("sync", ["fsync", pytest.param("write", marks=pytest.mark.slow)])
def test_random_kills_lose_and_double_nothing(tmp_path, sync, link):
    assert kills.soak(tmp_path, kills=5, seed=1, sync=sync, link=link)["fills"] > 100


def test_a_second_matcher_on_the_folder_is_refused(exchange):
    result = exchange.run("matcher")
    assert result.returncode == 1
    assert "in use by another matcher" in result.stderr


def test_snapshots_are_taken_while_serving(idle):
    client = idle.configure(journal="snapshot_commands = 5").start().connect()
    for number in range(6):
        client.ask("ORDER_REQUEST", order(str(number), "BUY", 1, 1))
    wait_until(lambda: idle.metric("matcher", "snapshots_total"))
    idle.kill("matcher")
    idle.start("matcher")
    assert client.ask("QUERY_ORDER", {"orderId": "5"})[0]["quantityAhead"] == "5"
    assert idle.run("journal").returncode == 0


def test_a_full_disk_stops_the_matcher_before_it_acknowledges(idle):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4_000, 4_000))

    client = idle.start("matcher", preexec_fn=small_files).connect(idle.matcher_port)
    acknowledged = 0
    while True:
        client.send("MATCH_ORDER", order(str(acknowledged), "BUY", 1, 1))
        if not (client.read() and client.read()):
            break
        acknowledged += 1
    assert idle.processes["matcher"].wait(30) == 1
    assert "cannot write" in idle.log("matcher").splitlines()[-1]
    assert idle.start("matcher").metric("matcher", "orders_in_book") == acknowledged > 0


@pytest.mark.both_links
def test_a_frozen_matcher_is_linked_again_and_runs_the_order_once(exchange):
    client = exchange.connect()
    client.ask("ORDER_REQUEST", order("maker", "SELL", 5, 1))
    exchange.processes["matcher"].send_signal(signal.SIGSTOP)
    client.send("ORDER_REQUEST", order("taker", "BUY", 1, 1))
    wait_until(lambda: not exchange.healthy("gateway"))
    exchange.processes["matcher"].send_signal(signal.SIGCONT)
    assert [each.type for each in client.pipeline()].count("TRADE_NOTIFY") == 2
    assert exchange.metric("gateway", "links_total") >= 2
