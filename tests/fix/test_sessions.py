"""Sequence numbers, resends and outages, against a running exchange."""

import pytest

from crossbook import RefusedError
from tests.support.fix import cancel, order, replace, stamp


def test_numbers_orders_and_messages_outlast_the_gateway(exchange, alice, native):
    new = alice.ask("D", order("a", quantity=2)).has("34=2")
    alice.ask("G", replace("b", "a", 1, 3)).has("34=3")
    exchange.restart_gateway()
    native.order("BTCUSDT", "SELL", 1, 100)
    alice.log_on().has("35=A|34=4")
    alice.receive().has("34=5|150=F|11=b|151=2|43=")
    alice.send("2", "7=1|16=2")
    fill, again = alice.drain()
    fill.has("35=4|34=1|36=2|123=Y|43=Y")
    again.has(f"34=2|43=Y|122={new[52]}|17={new[17]}")
    alice.ask("D", order("a")).has("150=8|103=6")
    alice.send("D", f"43=Y|122={stamp(1e9)}|{order('c')}", seq=2)
    alice.ask("F", cancel("c", "b")).has("150=4|14=1")


def test_a_reset_loses_no_report_that_came_while_the_client_was_away(log_on, native):
    fresh = log_on("FRESH")
    fresh.ask("D", order("a"))
    fresh.log_out()
    native.order("BTCUSDT", "SELL", 1, 100)
    fresh.next_out = 1
    fresh.log_on().has("34=1|141=")
    fresh.receive().has("34=2|150=F|11=a")
    fresh.ask("2", "7=2|16=0").has("34=2|150=F")


def test_a_logon_must_go_on_from_the_last_number_or_ask_for_a_reset(alice):
    alice.send("D", order("a"))
    alice.log_out()[0].has("150=0")
    alice.next_out = 1
    assert "expecting 4 but received 1" in alice.log_on().has("35=5")[58]
    alice.next_out = 4
    alice.log_on("789=2").has("35=A|34=5")
    alice.receive().has("34=2|43=Y|150=0")
    alice.receive().has("35=4|34=3|36=6")
    alice.next_out = 1
    alice.ask("A", "98=0|108=30|141=Y").has("35=A|34=1|141=Y")
    alice.ask("H", "11=a|54=1").has("34=2|39=0")


def test_a_refused_logon_resets_nothing(alice):
    alice.send("D", order("a"))
    alice.log_out()
    next_out, alice.next_out = alice.next_out, 1
    assert "789" in alice.log_on("141=Y|789=3").has("35=5")[58]
    alice.next_out = next_out
    alice.log_on().has("35=A")
    alice.ask("2", "7=2|16=2").has("150=0|11=a")


def test_the_kit_forces_a_gap_each_way(exchange, alice):
    exchange.lose_fix_messages("ALICE", to_client=1)
    alice.send("D", order("a"))
    alice.ask("D", order("b")).has("34=3|11=b")
    alice.ask("2", "7=2|16=2").has("34=2|11=a|43=Y")
    exchange.lose_fix_messages("ALICE", from_client=1)
    alice.send("D", order("c"))
    alice.ask("D", order("d")).has("35=2|7=5|16=0")
    alice.send("D", f"43=Y|122={stamp(1e9)}|{order('c')}", seq=5)
    assert [each[11] for each in alice.drain()] == ["c", "d"]
    with pytest.raises(RefusedError, match="NOBODY"):
        exchange.lose_fix_messages("NOBODY", to_client=1)


def test_a_session_stays_up_while_the_matcher_is_down(exchange, alice):
    with exchange.outage("matcher"):
        alice.send("D", order("a"))
        alice.ask("H", "11=a|54=1").has("150=I|39=A")
        alice.send("F", cancel("b", "a"))
        assert alice.drain() == []
    assert [alice.receive()[150], alice.receive()[150]] == ["0", "4"]


def test_requests_that_were_saved_and_never_forwarded_run_once_after_a_crash(exchange, alice):
    alice.ask("D", order("a"))
    with exchange.outage("matcher"):
        alice.send("G", replace("b", "a", 1, 2))
        alice.send("D", order("c"))
        alice.send("q", f"11=m|530=7|60={stamp()}")
        assert alice.drain() == []
        exchange.restart_gateway()
    alice.log_on().has("35=A")
    told = [(each[11], each.get(150)) for each in alice.drain()]
    assert told == [("b", "5"), ("c", "0"), ("b", "4"), ("c", "4"), ("m", None)]
