import datetime as dt
import select
import socket

import pytest

from crossbook import BlockingClient, Fill, RefusedError
from tests.support.data import ROOT
from tests.support.exchange import wait_until
from tests.support.raw import RawClient, RawWebClient, framed, order, outline

STOCK = {"symbol": "600000.SH", "previous_close": "10"}


@pytest.fixture(params=["tcp", "websocket"])
def connect(request, crossbook_exchange):
    def connect():
        is_tcp, exchange = request.param == "tcp", crossbook_exchange
        wires.append(RawClient(exchange.port) if is_tcp else RawWebClient(exchange.ws_url))
        assert wires[-1].ask("HEARTBEAT")
        return wires[-1]

    wires = []
    yield connect
    for wire in wires:
        wire.close()


def test_a_reset_forgets_everything_and_cuts_nobody_off(crossbook_exchange, connect):
    exchange, wire, alice = crossbook_exchange, connect(), crossbook_exchange.client("alice")

    def trade():
        seeded = exchange.seed("BTCUSDT", bids=[(99, 5)], asks=[(101.5, 5)])
        replies = wire.ask("ORDER_REQUEST", order("1", "BUY", 1))
        placed = alice.order("BTCUSDT", "SELL", 1, order_id="2")
        refs = placed.order_ref, placed.is_repeat, placed.fills[0].trade_id
        return seeded, outline(replies), refs, alice.account().positions, alice.book("BTCUSDT").asks

    first = trade()
    with BlockingClient(exchange.address, user="bob", session="named") as bob:
        bob.order("BTCUSDT", "BUY", 1, 1)
    alice.admin.list_instrument("X", base="A", quote="B", tick=1, lot=1)
    alice.admin.halt("BTCUSDT")
    exchange.clock.advance(10**6)
    exchange.refuse_next_order("UNAVAILABLE")
    exchange.delay_replies(100)
    exchange.reset()
    assert exchange.received() == []
    assert exchange.clock.now_ms() == pytest.approx(dt.datetime.now().timestamp() * 1e3, abs=60_000)
    assert (len(alice.instruments()), alice.book("BTCUSDT").last_price) == (2, None)
    assert trade() == first
    assert list(exchange.client(session="named").reports(timeout=0)) == []
    exchange.restart_matcher()
    assert alice.book("BTCUSDT").asks == first[-1]


def test_an_order_whose_answer_was_dropped_is_a_repeat_when_sent_again(crossbook_exchange, connect):
    crossbook_exchange.drop_after_next_order()
    crossbook_exchange.seed("BTCUSDT", asks=[(101, 5)])
    first = connect()
    first.send("ORDER_REQUEST", order("1", "BUY", 1))
    assert first.rest() == []
    ack, status = connect().ask("ORDER_REQUEST", order("1", "BUY", 1))
    assert (ack["isRepeat"], status["status"]) == (True, "FILLED")
    sent = crossbook_exchange.received("ORDER_REQUEST")
    assert [each.data for each in sent] == [order("1", "BUY", 1)] * 2
    assert sent[0].connection < sent[1].connection


def test_refusals_come_in_their_turn_and_leave_the_id_free(crossbook_exchange, connect):
    wire = connect()
    crossbook_exchange.refuse_next_order("INSUFFICIENT_FUNDS", "no", count=2)
    found = [outline(wire.ask("ORDER_REQUEST", order("1", "BUY", 1, 1))) for _ in range(3)]
    assert [[gist for _, _, gist in each] for each in found] == [
        *[["INSUFFICIENT_FUNDS"] * 2] * 2,
        ["SUBMITTED", "PENDING"],
    ]


def test_a_refusal_takes_a_whole_pair_or_replace(crossbook_exchange):
    alice = crossbook_exchange.client("alice")
    first = alice.order("BTCUSDT", "SELL", 1, 120)
    crossbook_exchange.refuse_next_order("USER_LIMIT", count=2)
    legs = "BTCUSDT", "SELL", 1, {"price": 110}, {"stop_price": 90}
    with pytest.raises(RefusedError, match="USER_LIMIT"):
        alice.order_pair(*legs)
    with pytest.raises(RefusedError, match="USER_LIMIT"):
        alice.replace(first.order_id, "BTCUSDT", "SELL", 1, 121)
    assert [each.order_id for each in alice.open_orders()] == [first.order_id]
    alice.order_pair(*legs)
    assert len(alice.open_orders()) == 3


def test_delayed_replies_are_held_while_the_order_runs(crossbook_exchange):
    wire = RawClient(crossbook_exchange.port)
    crossbook_exchange.delay_replies(600)
    wire.send("ORDER_REQUEST", order("1", "BUY", 1, 7))
    wait_until(crossbook_exchange.received)
    assert crossbook_exchange.market_data().book("BTCUSDT").best_bid.price == 7
    assert select.select([wire.socket], [], [], 0)[0] == []
    crossbook_exchange.delay_replies(0.01)
    assert wire.read()["status"] == "SUBMITTED"
    wire.close()


def test_a_drop_and_each_restart_lose_nothing_of_a_session(crossbook_exchange, connect):
    exchange, alice = crossbook_exchange, crossbook_exchange.client("alice")
    alice.order("BTCUSDT", "SELL", 3, 100)
    for fault in exchange.drop_connections, exchange.restart_gateway, exchange.restart_matcher:
        wire = connect()
        fault()
        exchange.seed("BTCUSDT", bids=[(100, 1)])
        assert wire.ask("HEARTBEAT") if fault == exchange.restart_matcher else wire.rest() == []
    assert alice.account().positions["BTCUSDT"].sold == 3
    assert sum(isinstance(each, Fill) for each in alice.reports(timeout=0)) == 3


def test_an_outage_lasts_as_long_as_its_block(crossbook_exchange):
    wire = RawClient(crossbook_exchange.port)
    with crossbook_exchange.outage("matcher"):
        wire.send("ORDER_REQUEST", order("1", "BUY", 1, 7))
        with pytest.raises(RefusedError, match="UNAVAILABLE"):
            crossbook_exchange.seed("BTCUSDT", bids=[(1, 1)])
    assert wire.read()["status"] == "SUBMITTED"
    with crossbook_exchange.outage("gateway"), pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", crossbook_exchange.port))
    wire.close()


def test_the_record_has_what_could_not_be_read_and_no_token(crossbook_exchange):
    wire = RawClient(crossbook_exchange.port)
    wire.send("LOGON", {"token": "secret"})
    wire.socket.sendall(framed(b"hello") + b"\xff\0\0\0")
    assert [each.get("code") for each in wire.rest()] == [None, "BAD_MESSAGE", "FRAME_TOO_LARGE"]
    assert [each.data for each in crossbook_exchange.received()] == [{}, {"text": "hello"}]
    wire.close()


def test_a_played_day_goes_on_from_where_it_stopped_and_starts_over_after_a_reset(
    crossbook_exchange,
):
    exchange, alice = crossbook_exchange, crossbook_exchange.client("alice")
    for _ in range(2):
        exchange.play(ROOT / "examples/ticks", "10:00")
        bid = alice.order("009999.SZ", "BUY", 100, alice.book("009999.SZ").bids[0].price)
        assert alice.status(bid.order_id).quantity_ahead > 0
        exchange.play(ROOT / "examples/ticks")
        assert alice.status(bid.order_id).status == "FILLED"
        exchange.reset()


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda e: e.seed("NOPE", bids=[(1, 1)]), "NOPE is not listed"),
        (lambda e: e.seed("BTCUSDT", bids=[("x", 1)]), "bids"),
        (lambda e: e.fund("alice", USDT=1), "funded=True"),
        (lambda e: e.refuse_next_order("NO"), "'NO'"),
        (lambda e: e.clock.advance(-1), "seconds"),
        (lambda e: e.clock.set(1_700_000_000), "ms since 1970"),
        (lambda e: e.play("nowhere"), "nowhere does not exist"),
    ],
)
def test_a_wrong_call_is_named_and_does_no_harm(crossbook_exchange, call, complaint):
    with pytest.raises(RefusedError, match=complaint):
        call(crossbook_exchange)
    assert crossbook_exchange.seed("BTCUSDT", bids=[(1, 1)])


class TestWithShardsAndFunds:
    @pytest.fixture
    def crossbook_options(self):
        coin = {"symbol": "X", "base": "A", "quote": "CNY", "tick": 0.1, "lot": 1}
        shards = {"shard": [{"symbols": ["600000.SH"]}, {"symbols": ["X"]}]}
        return {"instruments": [STOCK, coin], "funded": True, "settings": shards}

    def test_schedules_expiries_day_rolls_and_candles_follow_the_clock(self, crossbook_exchange):
        exchange, clock = crossbook_exchange, crossbook_exchange.clock
        clock.freeze()
        clock.set(dt.datetime.fromisoformat("2024-01-02T09:16+08:00"))
        start, alice = clock.now_ms(), exchange.client("alice")
        exchange.fund("alice", CNY=10_000)
        exchange.seed("600000.SH", asks=[(10.5, 100)])
        alice.order("600000.SH", "BUY", 200, "10.5", order_id="day", time_in_force="DAY")
        alice.order("X", "BUY", 1, 1, order_id="timed", expire_time=start + 1_234)
        clock.advance(dt.timedelta(days=1))
        ends = [alice.status(each).update_time - start for each in ("timed", "day")]
        assert (ends, clock.now_ms() - start) == ([1_234, 344 * 60_000], 86_400_000)
        (stock,) = [each for each in alice.instruments() if each.symbol == "600000.SH"]
        assert (stock.phase, stock.previous_close) == ("CALL_AUCTION", 10.5)
        market = exchange.market_data()
        market.subscribe("600000.SH", "candles")
        assert [each.open_time - start for each in market.next_update(30).candles] == [9 * 60_000]
        exchange.reset()
        assert alice.account().balances == {}
