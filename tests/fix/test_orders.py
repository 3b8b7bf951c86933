from decimal import Decimal

import pytest

from tests.support.fix import cancel, order, replace, stamp


def test_an_order_is_acknowledged_and_filled_in_parts(alice, native):
    new = alice.ask("D", order("a", quantity=3, price="100.5"))
    new.has("35=8|11=a|150=0|39=0|1=alice|55=BTCUSDT|54=1|38=3|44=100.5|59=0|151=3|14=0|6=0")
    assert native.status(new[37]).client_order_id == "a"
    native.order("BTCUSDT", "SELL", "0.5", 100)
    first = alice.receive().has("150=F|39=1|32=0.5|31=100.50|151=2.5|14=0.5|6=100.50|851=1")
    assert (Decimal(first[12]), first[479]) == (Decimal("0.0005"), "BTC")
    native.order("BTCUSDT", "SELL", 9, 100)
    last = alice.receive().has(f"150=F|39=2|32=2.5|151=0|14=3|37={new[37]}")
    assert len({new[17], first[17], last[17]}) == 3


def test_the_average_price_is_the_matchers(exchange, alice, native):
    exchange.seed("BTCUSDT", asks=[(100, 1), ("100.01", 2)])
    alice.send("D", order("a", quantity=4, price=0, more="40=1"))
    new, _, fill, rest = alice.drain()
    assert fill[6] == "100.0066666667" == str(native.status(new[37]).avg_price)
    rest.has("150=4|39=4|151=0|14=3|58=UNFILLED|41=")


@pytest.mark.parametrize(
    ("price", "more", "terms"),
    [
        (90, "59=1", {"time_in_force": "GTC"}),
        (90, "59=3", {"time_in_force": "IOC", "status": "CANCELED"}),
        (90, "59=4|18=G", {"time_in_force": "FOK", "status": "CANCELED"}),
        (90, "59=6|126=20990101-00:00:01.500", {"expire_time": 4070908801500}),
        (90, "59=6|432=20981231", {"expire_time": 4070908800000}),
        (90, "18=1 6", {"post_only": True, "time_in_force": "DAY"}),
        (90, "111=0", {"hidden": True}),
        (90, "111=0.25", {"display_quantity": Decimal("0.25")}),
        (7, "40=1", {"order_type": "MARKET", "status": "FILLED"}),
        (0, "40=3|99=120", {"order_type": "STOP", "stop_price": 120}),
        (121, "40=4|99=120", {"order_type": "STOP_LIMIT", "price": 121}),
        (0, "40=J|99=80", {"order_type": "TAKE_PROFIT", "stop_price": 80}),
        (81, "40=J|99=80", {"order_type": "TAKE_PROFIT_LIMIT"}),
        (0, "40=K", {"market_type": "BEST5_LIMIT"}),
        (0, "40=P|18=P", {"market_type": "OPPOSITE_BEST"}),
        (0, "40=P|18=R|835=1", {"market_type": "OWN_BEST", "price": 99}),
        (0, "40=P|18=a|211=50|836=1", {"order_type": "STOP", "trailing_delta": 50}),
    ],
)
def test_each_kind_of_order_reaches_the_engine(exchange, alice, native, price, more, terms):
    exchange.seed("BTCUSDT", bids=[(99, 5)], asks=[(101, 5)])
    alice.send("D", order("a", 1, 1, price, more))
    status = native.status(alice.drain()[0].has("150=0")[37])
    assert {name: getattr(status, name) for name in terms} == terms


def test_a_refusal_names_its_cause_and_leaves_the_id_free(alice):
    for body, reason, cause in [
        (order("a", symbol="NOPE"), 1, "UNKNOWN_SYMBOL"),
        (order("a", price="100.001"), 99, "INVALID_PRICE"),
        (order("a", quantity="-1"), 13, "INVALID_QUANTITY"),
        (order("a", quantity=0), 99, "OrderQty(38) is required"),
        (order("a", price=0), 99, "Price(44) is required"),
        (order("a", more="152=5"), 11, "CashOrderQty(152)"),
        (order("a", side=8), 11, "Side(54)=8"),
        (order("a", more="59=2"), 11, "TimeInForce(59)=2"),
        (order("a", more="59=6"), 99, "ExpireTime(126)"),
        (order("a", more="40=D"), 11, "OrdType(40)=D"),
        (order("a", more="18=G"), 11, "ExecInst(18)=G"),
        (order("a", more="110=1"), 11, "MinQty(110)"),
        (order("a", more="40=P|18=P|211=1"), 11, "offset"),
        (order("a", more="40=3|18=a|211=1"), 11, "PegOffsetType(836)"),
        (order("a" * 65), 11, "ClOrdID(11) is longer"),
        (order("a", more="1=" + "u" * 65), 11, "Account(1) is longer"),
        (order("a").replace("55=BTCUSDT|", ""), 99, "Symbol(55) is required"),
    ]:
        assert cause in alice.ask("D", body).has(f"35=8|150=8|39=8|151=0|103={reason}")[58]
    alice.ask("D", order("a")).has("150=0")


def test_an_order_by_amount_ends_filled(exchange, alice):
    exchange.seed("BTCUSDT", asks=[(100, 1), (200, 5)])
    alice.send("D", order("a", quantity=0, price=0, more="40=1|152=200"))
    new, first, last = alice.drain()
    new.has("150=0|152=200|38=1.5")
    first.has("39=1|151=0.5")
    last.has("39=2|14=1.5|151=0")


def test_expiry_is_reported_as_such_while_sending_time_stays_the_machines(exchange, alice):
    alice.ask("D", order("a"))
    exchange.clock.advance(86_400)
    expired = alice.receive().has("150=C|39=C|151=0")
    assert expired[52] <= stamp() < expired[60]


def test_replaces_form_a_chain(alice, native):
    order_id = alice.ask("D", order("a", quantity=5))[37]
    native.order("BTCUSDT", "SELL", 2, 100)
    alice.receive()
    alice.socket.sendall(
        alice.encode("G", replace("b", "a", 1, 4, 99))
        + alice.encode("G", replace("c", "b", 1, 6, 98))
    )
    alice.receive().has(f"150=5|39=1|11=b|41=a|37={order_id}|38=4|44=99|151=2|14=2")
    alice.receive().has("150=5|11=c|41=b|38=6|44=98|151=4")
    alice.ask("F", cancel("d", "a")).has("35=9|11=d|41=a|39=1|434=1|102=1")
    alice.ask("G", replace("d", "c", 1, 2, 98)).has("35=9|39=1|434=2|102=99")
    alice.ask("G", replace("b", "c", 1, 7, 98)).has("35=9|102=6")
    assert "Side(54)" in alice.ask("G", replace("d", "c", 2, 7, 98))[58]
    alice.ask("H", "11=a|54=1|790=q").has("150=I|11=c|39=1|14=2|790=q")
    alice.ask("F", cancel("d", "c")).has("150=4|39=4|11=d|41=c|151=0|14=2")
    alice.ask("F", cancel("e", "d")).has("35=9|39=4|102=0")
    alice.ask("F", cancel("e", "nothing")).has("35=9|37=NONE|39=8|102=1")
    alice.ask("H", "11=nothing|54=1").has("150=I|39=8|103=5")


def test_a_replace_of_the_terms_keeps_what_was_filled(exchange, alice, native):
    alice.ask("D", order("a", quantity=5, more="59=1"))
    native.order("BTCUSDT", "SELL", 2, 100)
    alice.receive()
    exchange.seed("BTCUSDT", asks=[(110, 9)])
    assert (
        "WOULD_TRADE" in alice.ask("G", replace("b", "a", 1, 5, 110, "18=6")).has("35=9|39=1")[58]
    )
    alice.ask("G", replace("b", "a", 1, 6, 101, "111=1")).has("150=5|39=1|41=a|38=6|151=4|59=1")
    alice.ask("G", replace("c", "b", 1, 5, 101, "111=1")).has("150=5|38=5|151=3")
    assert [(each.price, each.quantity) for each in native.book("BTCUSDT").bids] == [(101, 1)]
    alice.ask("G", replace("d", "c", 1, 5, 0, "40=1")).has("150=5|40=1|44=")
    alice.receive().has("150=F|39=2|11=d|32=3|14=5|6=106.00")
    assert alice.drain() == []


def test_a_replace_keeps_the_expiry_that_it_leaves_out(alice):
    order_id = alice.ask("D", order("a", more="59=6|432=20990101"))[37]
    alice.ask("G", replace("b", "a", 1, 1, 101)).has(f"150=5|37={order_id}|44=101")


def test_an_order_that_was_priced_on_entry_can_be_repriced(exchange, alice, native):
    exchange.seed("BTCUSDT", bids=[(100, 1)])
    order_id = alice.ask("D", order("a", price=0, more="40=P|18=R"))[37]
    alice.ask("G", replace("b", "a", 1, 1, 90, "40=P|18=R")).has("150=5|44=90")
    assert native.status(order_id).price == 90


def test_a_stop_price_can_be_moved(alice, native):
    order_id = alice.ask("D", order("a", price=0, more="40=3|99=120"))[37]
    alice.ask("G", replace("b", "a", 1, 1, 0, "40=3|99=130")).has(f"150=5|99=130|37={order_id}")
    assert native.status(order_id).stop_price == 130


def test_a_cl_ord_id_is_used_once_and_belongs_to_its_session(alice, log_on, native):
    first = alice.ask("D", order("a"))
    alice.ask("D", order("a", price=50)).has(f"150=8|39=0|103=6|37={first[37]}|44=100")
    alice.ask("D", "97=Y|" + order("a")).has("150=I|39=0")
    bob = log_on("BOB")
    bob.ask("F", cancel("x", "a") + f"|37={first[37]}").has("35=9|102=1")
    assert bob.ask("D", order("a")).has("150=0|1=bob")[37] != first[37]
    assert native.book("BTCUSDT").bids[0].order_count == 2
    alice.ask("F", cancel("b", "a")).has("150=4")
    alice.ask("F", "97=Y|" + cancel("b", "a")).has("150=I|39=4")


def test_a_mass_cancel_takes_only_the_sessions_own_orders(alice, native):
    native.order("BTCUSDT", "BUY", 1, 90, user="alice")
    alice.ask("D", order("bid"))
    alice.ask("D", order("ask", 2, 1, 200, "1=carol"))
    alice.ask("D", order("eth", symbol="ETHUSDT"))
    alice.ask("q", f"11=m|530=3|60={stamp()}").has("35=r|531=0|532=0")
    alice.ask("q", f"11=m|530=1|55=BTCUSDT|54=1|60={stamp()}").has("150=4|11=bid")
    alice.receive().has("35=r|11=m|530=1|531=1|533=1")
    alice.send("q", f"11=n|530=7|60={stamp()}")
    assert [each[11] for each in alice.drain()] == ["ask", "eth", "n"]
    alice.ask("q", f"11=o|530=7|60={stamp()}").has("35=r|531=7|533=0")
    assert [each.price for each in native.book("BTCUSDT").bids] == [90]


def test_what_another_connection_does_to_an_order_is_reported(alice, native):
    order_id = alice.ask("D", order("a"))[37]
    native.amend(order_id, price=99, quantity=3, user="alice")
    alice.receive().has("150=D|39=0|38=3|44=99.00|151=3")
    native.cancel(order_id, user="alice")
    alice.receive().has("150=4|11=a|41=")


def test_a_sessions_settings_apply(log_on, native):
    careful = log_on("CAREFUL")
    order_id = careful.ask("D", order("a")).has("1=CAREFUL")[37]
    careful.send("D", order("b", 2))
    careful.drain()[-1].has("150=4|11=b|58=SELF_TRADE")
    careful.close()
    careful.log_on().has("35=A")
    careful.receive().has("150=4|11=a|58=DISCONNECTED")
    assert native.status(order_id).status == "CANCELED"


def test_no_text_can_add_a_field(alice, native):
    text = "x\x0139=2\x0110=000\x018=FIX.4.4"
    alice.send("D", order("a=1", more=f"354={len(text)}|355={text}|1=é"))
    (new,) = alice.drain()
    assert native.status(new.has("11=a=1|39=0|1=é")[37]).user_id == "é"


def test_an_answer_goes_back_the_way_that_the_request_came(alice):
    alice.ask("D", "115=CLIENT|50=desk|" + order("a")).has("128=CLIENT|57=desk|115=")
    alice.ask("AE", "571=x").has("35=j|372=AE|380=3|45=3")
    alice.send("j", "372=8|380=0")
    assert alice.drain() == []
