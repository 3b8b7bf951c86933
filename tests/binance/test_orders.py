from decimal import Decimal

import pytest

from tests.binance.bot import SYMBOL, refusal

LOW_FUNDS = (-2010, "Account has insufficient balance for requested action.")
UNKNOWN = (-2011, "Unknown order sent.")
STOP_LIMIT = {"type": "STOP_LOSS_LIMIT"}
PAIR = {"side": "SELL", "quantity": 6, "aboveType": "LIMIT_MAKER", "abovePrice": 110} | {
    "belowType": "STOP_LOSS_LIMIT",
    "belowStopPrice": 90,
    "belowPrice": 89,
    "belowTimeInForce": "GTC",
}


def trade_at(native, price):
    native.order(SYMBOL, "SELL", "0.01", price)
    native.order(SYMBOL, "BUY", "0.01", price)


def test_an_order_trades_with_native_ones_and_shows_in_the_same_account(exchange, alice, native):
    exchange.seed(SYMBOL, asks=[(100, 1), (101, 1)])
    placed = alice.order("BUY", "2.5", 101, newClientOrderId="own")
    assert placed["fills"] == [
        {"price": f"{price}.00000000", "qty": "1.00000000", "tradeId": trade}
        | {"commission": "0.00200000", "commissionAsset": "BTC"}
        for price, trade in [(100, 1), (101, 2)]
    ]
    assert (placed["status"], placed["cummulativeQuoteQty"]) == ("PARTIALLY_FILLED", "201.00000000")
    assert alice.balances()["USDT"] == (Decimal("9748.5"), Decimal("50.5"))
    (seen,) = exchange.client("alice").open_orders()
    assert (seen.order_ref, seen.client_order_id) == (placed["orderId"], "own")

    exchange.clock.advance(5)
    native.order(SYMBOL, "SELL", "0.5", 101)
    order = alice.signed("GET", "order", origClientOrderId="own")
    assert (order["status"], order["cummulativeQuoteQty"]) == ("FILLED", "251.50000000")
    assert order["time"] == placed["transactTime"] <= order["updateTime"] - 5_000
    assert alice.signed("GET", "allOrders") == [order]
    trades = alice.signed("GET", "myTrades", orderId=order["orderId"])
    assert [(each["id"], each["isMaker"]) for each in trades] == [(1, False), (2, False), (3, True)]
    assert alice.signed("GET", "myTrades", fromId=2, limit=1) == [trades[1]]
    assert alice.signed("GET", "myTrades", limit=2) == trades[1:]


def test_a_native_order_can_be_cancelled_here_and_its_owner_is_told(bob, native):
    own = native.order(SYMBOL, "BUY", 1, 50, order_id="native-1")
    (listed,) = bob.signed("GET", "openOrders", symbol=None)
    assert (listed["orderId"], listed["clientOrderId"]) == (own.order_ref, "native-1")
    assert bob.signed("DELETE", "order", origClientOrderId="native-1")["status"] == "CANCELED"
    assert next(x for x in native.reports() if getattr(x, "status", "") == "CANCELED")


def test_client_order_ids_belong_to_their_user_and_are_free_again_once_finished(alice, bob):
    first = alice.order("BUY", 1, 50, newClientOrderId="1")
    bob.order("BUY", 1, 51, newClientOrderId="1")
    again = refusal(alice.order, "BUY", 1, 50, newClientOrderId="1")
    assert again.said == (-2010, "Duplicate order sent.")
    assert refusal(bob.signed, "DELETE", "order", orderId=first["orderId"]).said == UNKNOWN
    assert refusal(bob.signed, "GET", "order", orderId=first["orderId"]).said[0] == -2013
    alice.signed("DELETE", "order", origClientOrderId="1")
    second = alice.order("BUY", 1, 49, newClientOrderId="1")
    assert alice.signed("GET", "order", origClientOrderId="1")["orderId"] == second["orderId"]
    assert bob.signed("GET", "order", origClientOrderId="1")["price"] == "51.00000000"


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"quantity": 1_000}, LOW_FUNDS),
        (
            {"price": 100, "type": "LIMIT_MAKER", "timeInForce": None},
            (-2010, "Order would immediately match and take."),
        ),
        ({"price": "50.001"}, (-1013, "Filter failure: PRICE_FILTER")),
        ({"quantity": "1e-06"}, (-1013, "Filter failure: LOT_SIZE")),
        ({"quantity": "1e-05", "price": 1}, (-1013, "Filter failure: NOTIONAL")),
        ({"quantity": "0.0"}, (-1013, "Invalid quantity.")),
        ({"symbol": "NONE"}, (-1121, "Invalid symbol.")),
        ({"side": "HOLD"}, (-1117, "Invalid side.")),
        ({"type": "WISH"}, (-1116, "Invalid orderType.")),
        ({"timeInForce": "GTD"}, (-1115, "Invalid timeInForce.")),
        ({"type": "MARKET"}, (-1106, "Parameter 'price' sent when not required.")),
        ({"icebergQty": 2}, (-2010, "IcebergQty exceeds QTY.")),
        (STOP_LIMIT | {"stopPrice": 70}, (-2010, "Stop price would trigger immediately.")),
        (STOP_LIMIT | {"trailingDelta": 10_000}, (-1013, "Filter failure: TRAILING_DELTA")),
    ],
)
def test_a_refusal_has_binances_code_and_text(exchange, alice, native, change, said):
    trade_at(native, 75)
    exchange.seed(SYMBOL, asks=[(100, 1)])
    error = refusal(alice.order, **{"side": "BUY", "quantity": 1, "price": 50} | change)
    assert (error.status, error.said) == (400, said)
    assert alice.signed("GET", "openOrders") == []


def test_a_test_order_is_checked_and_not_placed(alice):
    order = {"side": "BUY", "type": "LIMIT", "timeInForce": "GTC", "quantity": "1e-05"}
    assert alice.signed("POST", "order/test", price=100, **order) == {}
    assert refusal(alice.signed, "POST", "order/test", price=1, **order).said[0] == -1013
    assert alice.signed("GET", "openOrders") == []


def test_how_an_order_ended_is_remembered_across_a_restart(exchange, alice):
    exchange.seed(SYMBOL, asks=[(100, 1)])
    alice.order("SELL", 1, 102, newClientOrderId="met")
    alice.order("BUY", 2, 100, timeInForce="IOC", newClientOrderId="ioc")
    alice.order("BUY", 1, 102, selfTradePreventionMode="EXPIRE_MAKER", newClientOrderId="taker")
    assert [each["origClientOrderId"] for each in alice.signed("DELETE", "openOrders")] == ["taker"]
    assert refusal(alice.signed, "DELETE", "openOrders").said == UNKNOWN
    before = [alice.signed("GET", "order", origClientOrderId=x) for x in ("met", "ioc", "taker")]
    assert [each["status"] for each in before] == ["EXPIRED_IN_MATCH", "EXPIRED", "CANCELED"]
    exchange.client().admin.snapshot()
    exchange.restart_matcher()
    exchange.restart_gateway()
    assert [alice.signed("GET", "order", orderId=x["orderId"]) for x in before] == before
    assert alice.signed("GET", "allOrders", orderId=before[1]["orderId"]) == before[1:]


def test_a_market_buy_spends_an_amount(exchange, alice):
    exchange.seed(SYMBOL, asks=[(100, 1), (200, 5)])
    placed = alice.order("BUY", None, quoteOrderQty=150)
    seen = [placed[name] for name in ("status", "executedQty", "origQuoteOrderQty")]
    assert seen == ["FILLED", "1.25000000", "150.00000000"]


def test_cancel_replace_says_which_half_failed(exchange, alice):
    exchange.seed(SYMBOL, asks=[(100, 1)])

    def replace(old, price, mode="STOP_ON_FAILURE", **more):
        order = {"side": "BUY", "type": "LIMIT_MAKER", "quantity": 150, "price": price}
        ids = {"cancelReplaceMode": mode, "cancelOrderId": old}
        return alice.signed("POST", "order/cancelReplace", **order, **ids, **more)

    def outcome(error):
        data = error.body["data"]
        return error.status, error.said[0], data["cancelResult"], data["newOrderResult"]

    first = alice.order("BUY", 150, 50)["orderId"]
    assert refusal(replace, first, "50.001").said == (-1013, "Filter failure: PRICE_FILTER")
    restricted = refusal(replace, first, 51, cancelRestrictions="ONLY_PARTIALLY_FILLED")
    assert outcome(restricted) == (400, -2022, "FAILURE", "NOT_ATTEMPTED")
    second = replace(first, 51)["newOrderResponse"]["orderId"]
    assert outcome(refusal(replace, second, 100)) == (409, -2021, "SUCCESS", "FAILURE")
    assert outcome(refusal(replace, second, 52, "ALLOW_FAILURE")) == (
        409,
        -2021,
        "FAILURE",
        "SUCCESS",
    )
    assert outcome(refusal(replace, second, 52, "ALLOW_FAILURE")) == (
        400,
        -2022,
        "FAILURE",
        "FAILURE",
    )
    assert [each["price"] for each in alice.signed("GET", "openOrders")] == ["52.00000000"]


def test_an_amend_keeps_the_orders_place(alice, bob, native):
    first = alice.order("BUY", 5, 50, newClientOrderId="old")["orderId"]
    bob.order("BUY", 5, 50)
    path = "order/amend/keepPriority"
    assert refusal(alice.signed, "PUT", path, orderId=first, newQty=5).said[0] == -2038
    amended = alice.signed("PUT", path, orderId=first, newQty=2, newClientOrderId="new")
    seen = [amended["amendedOrder"][x] for x in ("origClientOrderId", "clientOrderId", "qty")]
    assert seen == ["old", "new", "2.00000000"]
    native.order(SYMBOL, "SELL", 2, 50)
    assert alice.signed("GET", "order", origClientOrderId="new")["status"] == "FILLED"
    assert refusal(alice.signed, "GET", "order", origClientOrderId="old").said[0] == -2013


def test_a_pair_holds_its_funds_once_and_one_leg_ends_the_other(alice, native):
    trade_at(native, 100)
    stream = alice.user_stream()
    wrong = refusal(alice.signed, "POST", "orderList/oco", **PAIR | {"belowStopPrice": 105})
    assert wrong.said == (-2010, "The relationship of the prices for the orders is not correct.")
    placed = alice.signed("POST", "orderList/oco", **PAIR, listClientOrderId="both")
    assert [each["type"] for each in placed["orderReports"]] == ["STOP_LOSS_LIMIT", "LIMIT_MAKER"]
    assert alice.balances()["BTC"] == (4, 6)
    alice.signed("PUT", "order/amend/keepPriority", orderId=placed["orderListId"], newQty=5)
    assert alice.balances()["BTC"] == (5, 5)
    native.order(SYMBOL, "BUY", 5, 110)
    assert [x["status"] for x in alice.signed("GET", "allOrders")] == ["EXPIRED", "FILLED"]
    lists = [stream.event("listStatus") for _ in range(2)]
    assert [(x["C"], x["L"]) for x in lists] == [("both", "EXECUTING"), ("both", "ALL_DONE")]


def test_a_pair_must_lie_on_both_sides_of_the_last_price_and_have_an_id_of_its_own(alice, native):
    def refused(**changes):
        return refusal(alice.signed, "POST", "orderList/oco", **PAIR | changes).said[1]

    assert "relationship" in refused(abovePrice=80)
    trade_at(native, 100)
    assert "relationship" in refused(abovePrice=99)
    for _ in range(2):
        alice.signed("POST", "orderList/oco", **PAIR | {"quantity": 1}, listClientOrderId="own")
        assert refused(quantity=1, listClientOrderId="own") == "Duplicate order sent."
        alice.signed("DELETE", "orderList", listClientOrderId="own")


def test_a_pair_is_cancelled_as_one(alice):
    for path, name in [("orderList", "orderListId"), ("order", "orderId")]:
        number = alice.signed("POST", "orderList/oco", **PAIR)["orderListId"]
        gone = alice.signed("DELETE", path, **{name: number})
        assert (gone["listOrderStatus"], len(gone["orderReports"])) == ("ALL_DONE", 2)
        assert alice.signed("GET", "order", orderId=number + 1)["status"] == "CANCELED"
    assert {each["status"] for each in alice.signed("GET", "allOrders")} == {"CANCELED"}
    assert alice.signed("GET", "allOrders", orderId=number + 1)[0]["status"] == "CANCELED"
    assert refusal(alice.signed, "DELETE", "orderList", orderListId=number).said[0] == -2011
    assert alice.balances()["BTC"] == (10, 0)


def test_the_users_stream_tells_of_orders_from_every_front(exchange, alice, native):
    stream = alice.user_stream()
    exchange.seed(SYMBOL, asks=[(100, 1), (101, 1)])
    exchange.client("alice").order(SYMBOL, "BUY", 3, 101, time_in_force="IOC", order_id="native")
    events = [stream.event() for _ in range(4)]
    assert [(x["c"], x["x"], x["X"], Decimal(x["z"]), Decimal(x["Z"])) for x in events] == [
        ("native", "NEW", "NEW", 0, 0),
        ("native", "TRADE", "PARTIALLY_FILLED", 1, 100),
        ("native", "TRADE", "PARTIALLY_FILLED", 2, 201),
        ("native", "EXPIRED", "EXPIRED", 2, 201),
    ]
    funds = stream.event("outboundAccountPosition")["B"]
    assert [(x["a"], x["f"]) for x in funds] == [("BTC", "11.99600000"), ("USDT", "9799.00000000")]

    alice.order("SELL", 1, 120, type="TAKE_PROFIT_LIMIT", stopPrice=105)
    exchange.restart_matcher()
    trade_at(native, 105)
    assert [(x["x"], x["w"]) for x in (stream.event(), stream.event())] == [
        ("NEW", False),
        ("NEW", True),
    ]
    exchange.fund("alice", ETH=2)
    assert stream.event("balanceUpdate")["d"] == "2.00000000"
    assert stream.call("userDataStream.unsubscribe") == {}
    assert stream.event("eventStreamTerminated")


def test_a_listen_key_names_the_same_stream(alice, bob):
    key = alice.send("POST", "/api/v3/userDataStream")["listenKey"]
    stream = alice.socket(f"/ws/{key}")
    placed = alice.order("BUY", 1, 50)
    assert stream.take()["i"] == placed["orderId"]
    target = f"/api/v3/userDataStream?listenKey={key}"
    assert refusal(bob.send, "DELETE", target).said[0] == -1125
    assert alice.send("PUT", target) == alice.send("DELETE", target) == {}
    assert stream.take(lambda event: event["e"] == "listenKeyExpired")


def test_pipelined_requests_run_in_order(alice):
    socket, order = alice.socket(), {"symbol": SYMBOL, "side": "BUY", "type": "LIMIT_MAKER"}
    for number in range(300):
        socket.send(
            "order.place", number, **order, quantity=1e-05, price=60.5, newClientOrderId="x"
        )
        socket.send("order.cancel", f"c{number}", symbol=SYMBOL, origClientOrderId="x")
    socket.send("allOrders", "all", symbol=SYMBOL)
    responses = [socket.take() for _ in range(601)]
    assert {each["status"] for each in responses} == {200}
    assert [each["status"] for each in responses[-1]["result"]] == ["CANCELED"] * 300
    assert socket.call("account.status", omitZeroBalances=True)["balances"][0]["asset"] == "BTC"
