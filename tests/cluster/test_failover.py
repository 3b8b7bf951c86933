"""No acknowledged order is lost and no report doubled: leaving a `Load` audits that."""

import contextlib
import select

import pytest

from crossbook import BlockingClient, BlockingMarketData
from tests.binance.bot import Bot, FollowedBook
from tests.cluster import faults
from tests.cluster.load import Load
from tests.support.cluster import MATCHERS
from tests.support.exchange import get, wait_until
from tests.support.faults import POISON_TIME, poisoned
from tests.support.raw import order

OFTEN = "snapshot_commands = 1000"


@pytest.mark.parametrize(
    "fault", [faults.kill_the_leader, faults.freeze_the_leader, faults.stop_the_leader]
)
def test_the_standby_takes_over_and_everyone_follows(cluster, fault):
    cluster.replicate(journal=OFTEN).start_all()
    with (
        BlockingMarketData(cluster.market_data_addresses) as direct,
        BlockingMarketData(cluster.ws) as web,
    ):
        books = [feed.book("BTCUSDT") for feed in (direct, web)]
        with Load(cluster.port) as load:
            for _ in range(2):
                fault(cluster, load)
        with BlockingClient(cluster.address) as client:
            bids = list(client.book("BTCUSDT").bids)
        wait_until(lambda: [book.bids() for book in books] == [bids, bids])


def test_a_binance_client_follows_a_takeover(cluster):
    cluster.replicate(journal=OFTEN).start_all()
    with contextlib.closing(Bot(f"127.0.0.1:{cluster.http['gateway']}")) as alice:
        events, depth = alice.user_stream(), FollowedBook(alice)
        alice.order("BUY", 1, 2, newClientOrderId="before")
        cluster.kill(cluster.leader())
        with BlockingClient(cluster.address, user="bob") as bob:
            bob.order("BTCUSDT", "SELL", "0.25", 2)
        assert [events.event()["x"] for _ in range(2)] == ["NEW", "TRADE"]
        assert (
            alice.signed("GET", "order", origClientOrderId="before")["executedQty"] == "0.25000000"
        )
        depth.follow_until([[(2, 0.75)], []])


def test_a_nats_node_is_killed(cluster):
    with Load(cluster.replicate(journal=OFTEN).start_all().port) as load:
        faults.kill_the_leading_node(cluster, load)


def test_nothing_is_acknowledged_without_a_quorum(cluster):
    cluster.replicate("quorum_wait_s = 4").start_all()
    with Load(cluster.port):
        leader = cluster.leader()
        started_s = cluster.metric(leader, "process_start_time_seconds")
        cluster.nats.kill("n1", "n2")
        late = cluster.connect()
        late.send("ORDER_REQUEST", order("late", "BUY", 1, 1))
        wait_until(lambda: "a write to the stream" in cluster.log(leader))
        assert get(cluster.http[leader], "/healthz")[0] == 503
        wait_until(lambda: "starting again as a standby" in cluster.log(leader))
        wait_until(lambda: "cannot read the stream" in cluster.log(leader))
        wait_until(lambda: not any(map(cluster.healthy, cluster.processes)))
        assert cluster.metric(leader, "process_start_time_seconds") > started_s
        assert select.select([late.socket], [], [], 0)[0] == [] or not late.read()["success"]
        cluster.nats.start()
    wait_until(lambda: not list((cluster.folder / leader).glob("rescue/snapshot-*")))


def test_a_standby_does_not_wait_out_the_lease_of_a_dead_leader(cluster):
    cluster.replicate("lease_s = 3600").start_all()
    with Load(cluster.port) as load:
        faults.kill_the_leader(cluster, load)


def test_a_command_that_kills_one_leader_and_then_another_is_refused(cluster):
    cluster.program = poisoned("exception")
    client = cluster.start_all().connect()
    client.send("ORDER_REQUEST", order("x", "BUY", 1, 1, timeInForce="GTD", expireTime=POISON_TIME))
    assert [cluster.processes.pop(name).wait(60) for name in MATCHERS] == [1, 1]
    cluster.start_matcher(MATCHERS[0])
    assert client.read()["code"] == "POISON_REQUEST"
