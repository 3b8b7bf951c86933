"""Several matchers, and several gateways, as processes."""

import json
import socket

import pytest

from crossbook import BlockingClient, BlockingMarketData, Fill
from tests.support.data import ROOT
from tests.support.exchange import free_port, variables, wait_until
from tests.support.raw import order

pytestmark = pytest.mark.usefixtures("no_history")
TWO = ["--shards", "2"]
ASSIGNED = '[[shard]]\nsymbols = ["BTCUSDT"]\n[[shard]]\nsymbols = ["ETHUSDT", "009999.SZ"]'


@pytest.fixture
def apart(idle):
    """Two shards and a gateway, each to be stopped by itself."""
    idle.configure(ASSIGNED)
    idle.http |= {f"matcher-{shard}": idle.http["matcher"] + 100 * shard for shard in (0, 1)}
    idle.spawn("matcher-0")
    idle.start("matcher-1", arguments=["--shard", "1"]).start("gateway")
    wait_until(lambda: idle.metric("gateway", "matcher_up"))
    return idle


def test_up_runs_shards_that_look_like_one_exchange(idle):
    idle.start("up", arguments=TWO)
    for address in (idle.feed, idle.ws):
        with BlockingClient(idle.address, user="u") as client, BlockingMarketData(address) as feed:
            assert {each.symbol: each.shard for each in client.instruments()} == {
                "BTCUSDT": 0,
                "ETHUSDT": 1,
            }
            for symbol in ("BTCUSDT", "ETHUSDT"):
                book = feed.book(symbol, "l3")
                client.order(symbol, "BUY", 1, 5)
                wait_until(lambda book=book: book.best_bid)
            assert client.admin.snapshot() > 0
            assert client.cancel_all() == 2


def test_each_shard_multicasts_on_ports_of_its_own(idle):
    idle.configure(idle.multicast_settings()).start("up", arguments=TWO)
    (group, port), (host, market_data_port) = idle.groups["l3"], idle.feed.split(":")
    with (
        socket.socket(type=socket.SOCK_DGRAM) as listener,
        BlockingClient(idle.address, user="u") as client,
        BlockingMarketData(f"{host}:{int(market_data_port) + 200}", multicast=host) as feed,
    ):
        listener.settimeout(30)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((group, port + 100))
        membership = socket.inet_aton(group) + socket.inet_aton(host)
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        book = feed.book("ETHUSDT", "l3")
        client.order("ETHUSDT", "BUY", 1, 5)
        assert listener.recv(65_536)
        assert wait_until(lambda: book.best_bid).price == 5


def test_ingest_finds_a_shard_that_its_own_settings_do_not_have(idle):
    idle.configure('[[shard]]\nsymbols = []\n[[shard]]\nsymbols = ["009999.SZ"]').start("up")
    idle.configure()
    assert idle.run("ingest", ROOT / "examples/ticks", "--until", "10:00").returncode == 0
    with BlockingClient(idle.address) as client:
        assert client.book("009999.SZ").bids
        assert client.instruments()[-1].shard == 1


def test_fewer_shards_are_refused_until_the_last_is_empty(idle):
    idle.start("up", arguments=TWO).connect().ask(
        "ORDER_REQUEST", order("e", "BUY", 1, 1, symbol="ETHUSDT")
    )
    idle.stop("up")
    refused = idle.run("up")
    assert refused.returncode == 1
    assert "from 2 shards to 1 while shard 1 has open orders (1)" in refused.stderr
    assert json.loads(idle.run("journal", "--shard", "1", "--json").stdout)["openOrders"] == 1
    idle.spawn("up", *TWO)
    wait_until(lambda: idle.log("up").count("is ready") == 2)
    assert idle.run("cancel", "e").returncode == 0
    idle.stop("up")
    assert idle.start().run("order", "ETHUSDT", "buy", "1", "1").returncode == 0


def test_a_gateway_that_assigns_differently_is_refused(apart):
    apart.stop("gateway")
    apart.configure("[cluster]\nshards = 2").spawn("gateway")
    wait_until(lambda: "assign symbols differently" in apart.log("gateway"))
    assert not apart.healthy("gateway")


def test_one_shard_trades_while_the_other_is_down(apart):
    apart.kill("matcher-1")
    wait_until(lambda: not apart.metric("gateway", "shard_up", shard="1"))
    assert apart.healthy("gateway")
    with BlockingClient(apart.address, user="u") as client:
        client.cancel(client.order("BTCUSDT", "BUY", 1, 1).order_id)
        apart.spawn("matcher-1", "--shard", "1")
        assert client.order("ETHUSDT", "BUY", 1, 1).status == "PENDING"


def test_a_session_resumes_on_another_gateway(apart):
    apart.http["gateway-b"], second = free_port(), f"127.0.0.1:{free_port()}"
    http = f"127.0.0.1:{apart.http['gateway-b']}"
    with BlockingClient(f"{apart.address},{second}", user="maker", session="s") as maker:
        placed = [maker.order(symbol, "SELL", 2, 9).order_id for symbol in ("BTCUSDT", "ETHUSDT")]
        apart.start("gateway-b", env=variables(gateway__listen=second, gateway__http=http))
        with BlockingClient(second, user="taker") as taker:
            taker.order("BTCUSDT", "BUY", 1)
            apart.kill("gateway")
            taker.order("ETHUSDT", "BUY", 1)
        assert [maker.cancel(each).canceled_quantity for each in placed] == [1, 1]
        fills = [each for each in maker.reports(timeout=0) if isinstance(each, Fill)]
    assert sorted((each.shard, each.order_id) for each in fills) == list(enumerate(placed))
    with BlockingClient(second, session="s") as again:
        assert list(again.reports(timeout=0)) == []


def test_no_shard_takes_a_symbol_that_is_open_on_another(idle):
    idle.start().connect().ask("ORDER_REQUEST", order("e", "BUY", 1, 1, symbol="ETHUSDT"))
    idle.stop("matcher")
    refused = idle.configure(ASSIGNED).run("matcher", "--shard", "1")
    assert "ETHUSDT cannot move from shard 0 to shard 1" in refused.stderr
    assert idle.configure().start("matcher").run("cancel", "e").returncode == 0
