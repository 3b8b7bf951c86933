import contextlib
import json
import random

import pytest
import trio
import trio.testing
from websockets.exceptions import InvalidStatus

from crossbook import BlockingClient, RefusedError
from gateway.fronts.binance.shared_reads import SharedReads
from tests.binance.bot import SYMBOL, ApiError, Bot, now_ms, refusal
from tests.binance.test_orders import PAIR
from tests.support.exchange import get

ORDER = "symbol=BTCUSDT&side=BUY&type=LIMIT&timeInForce=GTC"


def test_a_signature_covers_the_query_and_then_the_body(alice):
    body = f"quantity=1&price=50&newClientOrderId=a%3Ab&timestamp={now_ms()}"
    signature = f"&signature={alice.sign(ORDER + body)}"
    assert alice.send("POST", f"/api/v3/order?{ORDER}", body + signature)["clientOrderId"] == "a:b"
    forged = refusal(
        alice.send, "POST", f"/api/v3/order?{ORDER}", body.replace("50", "51") + signature
    )
    assert forged.said == (-1022, "Signature for this request is not valid.")
    body = f"symbol=BTCUSDT&origClientOrderId=a%3Ab&timestamp={now_ms()}"
    assert alice.send("DELETE", "/api/v3/order", f"{body}&signature={alice.sign(body)}")["orderId"]


@pytest.mark.parametrize(
    ("age_ms", "window", "code"),
    [(6_000, None, -1021), (-5_000, None, -1021), (0, 60_001, -1131), (6_000, 60_000, None)],
)
def test_a_request_must_come_within_its_window(alice, age_ms, window, code):
    with pytest.raises(ApiError, match=str(code)) if code else contextlib.nullcontext():
        assert (
            alice.signed("GET", "openOrders", timestamp=now_ms() - age_ms, recvWindow=window) == []
        )


def test_a_key_and_a_token_do_not_stand_in_for_each_other(exchange, alice):
    for key, said in [("alice", (401, -2015)), ("", (401, -2014))]:
        error = refusal(Bot(alice.address, key, alice.secret).signed, "GET", "account")
        assert (error.status, error.said[0]) == said
    with pytest.raises(RefusedError, match="token"):
        BlockingClient(exchange.address, token=alice.key)
    assert "refused a logon" in exchange.log()
    assert alice.key not in exchange.log()
    assert alice.secret not in exchange.log()


def test_another_sites_page_is_kept_out(alice):
    for headers in ({"Origin": "https://example.org"}, {"Host": "example.org"}):
        assert refusal(alice.send, "GET", "/api/v3/time", **headers).status == 403
    for path in ("/ws-api/v3", "/ws/0", "/stream"):
        with pytest.raises(InvalidStatus, match="403"):
            alice.socket(path, origin="https://example.org")


def test_what_is_not_served_says_so(alice):
    error = refusal(alice.send, "POST", "/sapi/v1/capital/withdraw/apply")
    assert (error.status, error.said[0]) == (404, -1020)
    assert "POST /sapi/v1/capital/withdraw/apply" in error.said[1]
    assert refusal(alice.socket().call, "sor.order.place").said[0] == -1020


def test_paths_and_bodies_are_bounded(alice):
    for target, body in [("/api/v3/order?" + "a" * 40_000, ""), ("/api/v3/order", "a" * 70_000)]:
        assert refusal(alice.send, "POST", target, body).status == 400


def test_the_test_kit_causes_binances_own_faults(exchange, alice):
    for status in (429, 418):
        exchange.refuse_next_binance_request(status)
        error = refusal(alice.get, "ping")
        assert (error.status, error.said[0], "Retry-After" in error.headers) == (
            status,
            -1003,
            True,
        )
    exchange.refuse_next_binance_request(-1021, count=2)
    assert alice.get("ping") == {}
    assert refusal(alice.order, "BUY", 1, 50).said[0] == -1021
    assert refusal(alice.socket().call, "account.status").said[0] == -1021
    assert alice.signed("GET", "openOrders") == []


def test_while_the_matcher_is_down_nothing_is_forwarded(exchange, alice):
    with exchange.outage("matcher"):
        for error in refusal(alice.order, "BUY", 1, 50), refusal(alice.get, "exchangeInfo"):
            assert (error.status, error.said[0]) == (503, -1001)
    assert alice.signed("GET", "openOrders") == []


def test_no_value_of_any_parameter_breaks_a_socket_or_the_link(exchange, alice):
    chance, socket = random.Random(1), alice.socket()
    values = [
        "",
        "0",
        "-1",
        "1e99",
        "1e-99",
        "9" * 20,
        2**59,
        2**70,
        1.5,
        True,
        "é\x00" * 20,
        "x" * 65,
    ]
    values += ["MARKET", "STOP_LOSS", "TAKE_PROFIT_LIMIT", "1M", "1s", '["x"]', "[", 1, 100, 9_999]
    sound = PAIR | {
        "symbol": SYMBOL,
        "type": "LIMIT",
        "timeInForce": "GTC",
        "price": 99,
        "quantity": 0.01,
    }
    sound |= {
        "cancelReplaceMode": "ALLOW_FAILURE",
        "cancelOrderId": 1,
        "interval": "1m",
        "newQty": 0.001,
    }
    names = [*sound, "orderId", "limit", "startTime", "endTime", "fromId", "symbols", "stopPrice"]
    names += ["quoteOrderQty", "icebergQty", "trailingDelta", "origClientOrderId", "orderListId"]
    methods = ["order.place", "order.cancel", "order.cancelReplace", "order.amend.keepPriority"]
    methods += [
        "orderList.place.oco",
        "orderList.cancel",
        "order.status",
        "order.test",
        "allOrders",
    ]
    methods += ["myTrades", "klines", "trades.aggregate", "depth", "ticker.24hr", "exchangeInfo"]
    links = links_made(alice)
    for _ in range(900):
        params = sound | {
            x: chance.choice(values) for x in chance.sample(names, chance.randint(0, 4))
        }
        socket.send(chance.choice(methods), **params)
        assert socket.take()["status"] in (200, 400, 409), params
    for text in ["", "[]", '{"id":[]}', '{"id":1,"method":"ping","params":[1]}', "[" * 9_999]:
        socket.wire.send(text)
        assert socket.take()["status"] == 400
    socket.wire.send(json.dumps({"id": 1, "method": "ping", "params": {"a": [2**70]}}))
    assert socket.take()["status"] == 400
    assert links_made(alice) == links


def links_made(bot):
    metrics = get(bot.address.rpartition(":")[2], "/metrics")[1]
    (line,) = [x for x in metrics.splitlines() if x.startswith("crossbook_gateway_links_total")]
    return line


async def test_polling_shares_fresh_reads_and_is_paced(autojump_clock):
    shared, began_s = SharedReads(), []

    async def read():
        began_s.append(now_s := trio.current_time())
        await trio.sleep(0.001)
        return now_s

    async def poll():
        while True:
            asked_s = trio.current_time()
            assert await shared.get("key", read) >= asked_s

    with trio.move_on_after(3):
        async with trio.open_nursery() as nursery:
            for _ in range(10):
                nursery.start_soon(poll)
    assert 1_000 < len(began_s) <= 3 * 400 + 1
