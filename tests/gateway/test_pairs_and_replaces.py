"""Requests that concern two orders, from the wire to the matcher and back."""

import pytest

from protocol.model.access import Access, Token, digest
from tests.support.faults import failing
from tests.support.memory_exchange import MemoryExchange, ShardedExchange
from tests.support.raw import encode, order, outline

PAIR = {
    "userId": "u",
    "symbol": "ETHUSDT",
    "side": "SELL",
    "quantity": 5,
    "pairId": "p",
    "first": {"orderId": "a", "orderType": "LIMIT", "price": 110.5},
    "second": {"orderId": "b", "orderType": "STOP", "trailingDelta": 250, "quantity": 4},
}
REPLACE = order("c", "SELL", 3, 120, symbol="ETHUSDT", cancelOrderId="a")
BOTH = [("PAIR_REQUEST", PAIR, "ab"), ("REPLACE_REQUEST", REPLACE, "c")]


def refusals(ids, code):
    return [(kind, each, code) for each in ids for kind in ("ORDER_RESPONSE", "ORDER_STATUS")]


def send(client, msg_type, data):
    client.handler.frames.add(encode(msg_type, data))
    client.exchange.multiplexer.read(client.handler, client.exchange.now_s)


@pytest.fixture(params=[MemoryExchange, ShardedExchange])
def exchange(request):
    return request.param()


def test_both_legs_are_answered_before_any_fill(exchange):
    exchange.connect().order("m", "BUY", 1, 111, "maker", symbol="ETHUSDT")
    replies = exchange.connect().ask("PAIR_REQUEST", PAIR)
    assert outline(replies) == [
        ("ORDER_RESPONSE", "a", "SUBMITTED"),
        ("ORDER_RESPONSE", "b", "SUBMITTED"),
        ("TRADE_NOTIFY", "a", "1"),
        ("CANCEL_RESPONSE", "b", "4"),
        ("ORDER_STATUS", "b", "CANCELED"),
        ("ORDER_STATUS", "a", "PARTIAL_FILLED"),
    ]
    assert [each.id == "m" for each in replies] == [True] * 2 + [False] * 4
    assert replies[3]["reason"] == "OCO"


def test_a_replace_answers_for_the_cancel_and_then_for_the_order(exchange):
    client = exchange.connect()
    client.order("a", "SELL", 5, 110, symbol="ETHUSDT")
    replies = client.ask("REPLACE_REQUEST", REPLACE)
    assert outline(replies) == [
        ("CANCEL_RESPONSE", "a", "5"),
        ("ORDER_STATUS", "a", "CANCELED"),
        ("ORDER_RESPONSE", "c", "SUBMITTED"),
        ("ORDER_STATUS", "c", "PENDING"),
    ]
    assert (replies[0].id, replies[0]["reason"], replies[2].id) == ("m", "REQUESTED", "m")


@pytest.mark.parametrize(("msg_type", "data", "ids"), BOTH)
def test_a_repeat_is_answered_to_its_sender_alone(exchange, msg_type, data, ids):
    owner = exchange.connect()
    owner.ask("PAIR_REQUEST", PAIR)
    owner.ask(msg_type, data)
    replies = exchange.connect().ask(msg_type, data)
    assert [each["orderId"] for each in replies] == [*ids, *ids]
    assert all(each["isRepeat"] for each in replies[: len(ids)])
    assert owner.take() == []


@pytest.mark.parametrize("has_snapshot", [False, True])
def test_queries_show_the_pair_after_it_has_ended_and_after_a_restart(has_snapshot):
    exchange = MemoryExchange()
    client = exchange.connect()
    ref = client.ask("PAIR_REQUEST", PAIR)[0]["orderRef"]
    amended = client.ask("AMEND_REQUEST", {"orderId": "b", "stopPrice": "90.5"})[0]
    assert (amended["stopPrice"], amended["keptPlace"]) == ("90.50", False)
    client.cancel("b")
    if has_snapshot:
        exchange.storage.snapshot()
    exchange.start_matcher()
    names = "status", "pairId", "pairedWith", "pairRef", "trailingDelta", "stopPrice", "triggered"
    assert [[client.status(each).get(name) for name in names] for each in "ab"] == [
        ["CANCELED", "p", "b", ref, None, None, None],
        ["CANCELED", "p", "a", ref, 250, "90.50", False],
    ]


def test_cancel_all_and_a_disconnect_take_both_legs(exchange):
    client = exchange.connect()
    client.ask("PAIR_REQUEST", PAIR)
    assert client.ask("CANCEL_ALL", {"userId": "u"})[-1]["canceled"] == 2
    session = exchange.connect(session="s", cancelOnDisconnect=True)
    legs = {name: PAIR[name] | {"orderId": name} for name in ("first", "second")}
    assert session.ask("PAIR_REQUEST", PAIR | legs)[0]["success"]
    session.close()
    assert [client.status(name)["status"] for name in legs] == ["CANCELED"] * 2


@pytest.mark.parametrize(
    ("change", "ids", "code", "message"),
    [
        ({"side": "UP"}, "ab", "INVALID_FIELD", "first: side must be one of"),
        ({"second": None}, "a", "MISSING_FIELD", "second is required"),
        ({"first": [1]}, "b", "INVALID_FIELD", "first must be an object"),
        ({"first": PAIR["first"] | {"side": "BUY"}}, "ab", "INVALID_FIELD", "a pair needs one"),
        ({"first": PAIR["first"] | {"price": "0.001"}}, "ab", "INVALID_PRICE", "order a: price"),
    ],
)
def test_a_bad_pair_is_refused_under_each_id(exchange, change, ids, code, message):
    replies = exchange.connect().ask("PAIR_REQUEST", PAIR | change)
    assert outline(replies) == refusals(ids, code)
    assert replies[0]["message"].startswith(message)


def test_a_request_with_no_id_is_an_error_and_a_bad_replace_a_refusal():
    client = MemoryExchange().connect()
    assert outline(client.ask("PAIR_REQUEST")) == [("ERROR", None, "MISSING_FIELD")]
    client.order("a", "SELL", 5, 110)
    for change, code in (({"cancelOrderId": None}, "MISSING_FIELD"), ({}, "INVALID_FIELD")):
        assert outline(client.ask("REPLACE_REQUEST", REPLACE | change)) == refusals("c", code)


def test_a_token_reaches_only_its_own_users_orders():
    tokens = [Token(name=name, users=(name,), sha256=digest(name)) for name in "uv"]
    exchange = MemoryExchange(access=Access(token=tuple(tokens)))
    exchange.connect(token="u").ask("PAIR_REQUEST", PAIR)
    other = exchange.connect(token="v")
    for msg_type, data, _ in BOTH:
        assert other.ask(msg_type, data)[0]["code"] == "FORBIDDEN"
    assert other.ask("REPLACE_REQUEST", REPLACE | {"userId": "v"})[0]["code"] == "UNKNOWN_ORDER"


@pytest.mark.parametrize(("msg_type", "data", "ids"), BOTH)
def test_an_outage_refuses_each_order_unless_a_copy_may_be_live(msg_type, data, ids):
    for was_forwarded in False, True:
        exchange = MemoryExchange()
        client = exchange.connect()
        if was_forwarded:
            send(client, msg_type, data)
            assert exchange.link_state.take_output(exchange.now_s)
        exchange.stop_matcher()
        send(client, msg_type, data)
        exchange.link_state.refuse_overdue(exchange.now_s + 60)
        expected = [] if was_forwarded else refusals(ids, "UNAVAILABLE")[::2]
        assert outline(client.take()) == expected
        exchange.start_matcher()
        assert exchange.multiplexer.in_flight == 0


def test_a_pair_that_crashes_the_matcher_twice_is_refused():
    exchange = MemoryExchange()
    client = exchange.connect()
    client.order("m", "BUY", 1, 111, "maker", symbol="ETHUSDT")
    send(client, "PAIR_REQUEST", PAIR)
    for _ in range(2):
        with failing(exchange.core, 0, ZeroDivisionError), pytest.raises(ZeroDivisionError):
            exchange.settle()
        exchange.start_matcher(settle=False)
    exchange.settle()
    assert outline(client.take()) == refusals("ab", "POISON_REQUEST")
    assert outline(exchange.connect().ask("PAIR_REQUEST", PAIR)) == refusals("ab", "POISON_REQUEST")
