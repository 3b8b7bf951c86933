"""That the benchmarks run, and that their checks can fail. No test here is about speed."""

import json
import signal
from collections import Counter

import pytest
import trio

from crossbook import BlockingClient
from crossbook.bench import engine_speed, engines, workloads
from crossbook.bench.driver import Run
from crossbook.bench.results import CheckError
from crossbook.cli import bench
from tests.support.data import real, skip_unless_ci
from tests.support.exchange import run, wait_until


@pytest.fixture
def peers():
    if not all(peer.is_installed() for peer in engines.PEERS):
        skip_unless_ci("the bench extra is not installed")


def test_the_workloads_are_seeded_and_have_their_stated_mix():
    assert workloads.mixed(500, 1) == workloads.mixed(500, 1) != workloads.mixed(500, 2)

    def percent(workload):
        counts = Counter(op.kind for op in workload.ops)
        return {kind: 100 * count / len(workload.ops) for kind, count in counts.items()}

    assert percent(workloads.mixed(10_000, 1))["cancel"] == pytest.approx(35, abs=1.5)
    mix = {"limit": 9, "ioc": 3, "cancel": 6, "reprice": 82}
    assert percent(workloads.exchange_core(10_000, 1)) == pytest.approx(mix, abs=1.5)
    deep = workloads.deep(10_000, 1)
    assert (len(deep.setup), len({op.price for op in deep.setup})) == (20_000, 60)
    ends = percent(deep)
    assert ends["cancel"] / ends["limit"] == pytest.approx(0.95, abs=0.015)


def test_every_part_gives_a_ratio_and_leaves_nothing_behind(peers, tmp_path):
    result = run("bench", "exchange-core", "--size", 300, "--rounds", 1, "--json")
    assert result.returncode == 0, result.stderr
    rows = json.loads(result.stdout)["results"]
    beside = {"liquibook", "decode floor", "two-hop echo", "none", "csv.reader", "1,500", "one"}
    beside |= {"empty route", "/ws", "native port"}
    assert {row["beside"] for row in rows if "ratio" in row} == beside
    assert list(tmp_path.iterdir()) == []


def test_the_peers_trade_a_real_day_as_crossbook_does(peers):
    result = run("bench", real("orders/sz-000001-20170103.txt"), "--only", "engine", "--rounds", 1)
    assert result.returncode == 0, result.stderr
    assert all(peer.name in result.stdout for peer in engines.PEERS)


@pytest.mark.parametrize("peer", engines.PEERS)
def test_a_peer_that_trades_differently_is_caught(peers, peer, monkeypatch):
    monkeypatch.setattr(peer, "spell", lambda self, ops: ops[: len(ops) // 2])
    with pytest.raises(CheckError, match=peer.name):
        list(engine_speed.compare(workloads.mixed(300, 1), rounds=1))


def test_latency_counts_from_when_a_request_was_due_and_a_lost_answer_is_caught():
    pieces = [(10.5, b'"msgId":"#0" "msgI'), (13.0, b'd":"#1"')]
    assert list(Run(2, 10.0, pieces).latencies_s(tps=1)) == [0.5, 2.0]
    with pytest.raises(CheckError, match="3 requests got 2 answers"):
        Run(3, 10.0, pieces)


def test_it_loads_a_running_exchange_and_tidies_up(exchange):
    result = json.loads(exchange.run("bench", "--tps", 1_000, "--duration", 0.3, "--json").stdout)
    assert (result["orders"], result["refused"]) == (300, {})
    assert list(result["latencyMs"]) == ["p50", "p99", "p99.9", "max"]
    assert exchange.metric("matcher", "trades_total") > 0
    assert exchange.metric("matcher", "orders_in_book") == 0
    with BlockingClient(exchange.address) as client:
        client.admin.halt("ETHUSDT")
    refused = exchange.run("bench", "--orders", 50, "--symbol", "ETHUSDT")
    assert (refused.returncode, "every request was refused: WRONG_PHASE" in refused.stderr) == (
        1,
        True,
    )


def test_sigterm_stops_the_exchange_that_it_started(idle, tmp_path):
    idle.spawn("bench", "mixed", "--only=tcp", "--size=1000", "--rounds=99", cwd=tmp_path)
    wait_until(lambda: list(tmp_path.glob("crossbook-bench-*/data")))
    assert idle.stop("bench") == 130, idle.log("bench")
    assert list(tmp_path.glob("crossbook-bench-*")) == []


def test_sigterm_interrupts_a_part_that_runs_under_trio():
    async def terminated():
        bench._interrupt(signal.SIGTERM, None)
        await trio.lowlevel.checkpoint()

    with pytest.raises(KeyboardInterrupt):
        trio.run(terminated)


def test_a_load_that_is_stopped_leaves_no_orders(exchange):
    exchange.spawn("bench", "--orders=200000")
    wait_until(lambda: exchange.metric("matcher", "orders_in_book"), 90)
    assert exchange.stop("bench") == 130, exchange.log("bench")
    assert exchange.metric("matcher", "orders_in_book") == 0
