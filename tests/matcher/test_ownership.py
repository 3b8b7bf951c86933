"""Who gets an order's reports: connections, their heirs, and sessions."""

import pytest

from tests.support.rig import Rig
from tests.support.wire import outline

FILLED = [("TRADE_NOTIFY", "1", "1"), ("ORDER_STATUS", "1", "FILLED")]


@pytest.fixture
def rig():
    return Rig()


def fill(rig, order_id="taker"):
    assert rig.connect().order(order_id, "SELL", 1, user="other")[-1]["status"] == "FILLED"


def test_reports_go_to_the_owner_alone(rig):
    owner, bystander = rig.connect(), rig.connect()
    owner.order("1", "BUY", 1, 5)
    bystander.order("2", "BUY", 1, 1)
    fill(rig)
    assert (outline(owner.take()), bystander.take()) == (FILLED, [])


def test_the_owner_hears_once_of_a_cancel_it_did_not_ask_for(rig):
    owner = rig.connect()
    assert outline(owner.order("m", "BUY", 1)) == [
        ("ORDER_RESPONSE", "m", "SUBMITTED"),
        ("CANCEL_RESPONSE", "m", "1"),
        ("ORDER_STATUS", "m", "CANCELED"),
    ]
    owner.order("1", "BUY", 1, 5)
    assert outline(rig.connect().cancel("1")) == [("CANCEL_RESPONSE", "1", "1")]
    assert outline(owner.take()) == [
        ("CANCEL_RESPONSE", "1", "1"),
        ("ORDER_STATUS", "1", "CANCELED"),
    ]


@pytest.mark.parametrize("how", ["disconnect", "gateway crash", "disconnect and snapshot"])
def test_the_next_connection_to_act_for_the_user_adopts(rig, how):
    first = rig.connect()
    first.order("1", "BUY", 1, 5)
    first.order("2", "BUY", 1, 4)
    rig.crash_gateway() if how == "gateway crash" else first.close()
    fill(rig)
    if "snapshot" in how:
        rig.store.snapshot()
        rig.start_matcher()
    heir = rig.connect()
    assert len(heir.ask("QUERY_ORDER", {"orderId": "1"})) == 1
    assert len(heir.order("x", "BUY", 1, 1, "stranger")) == 2
    assert outline(heir.order("3", "BUY", 1, 1))[:3] == [
        *FILLED,
        ("ORDER_RESPONSE", "3", "SUBMITTED"),
    ]
    fill(rig, "another")
    assert outline(heir.take())[0] == ("TRADE_NOTIFY", "2", "1")
    heir.close()
    assert len(rig.connect().order("4", "BUY", 1, 1)) == 2


def test_a_session_resumes_where_it_says_it_stopped(rig):
    first = rig.connect(session="s")
    assert [each["seq"] for each in first.order("1", "BUY", 1, 5)] == [1, 2]
    first.close()
    fill(rig)
    rig.connect().order("2", "BUY", 1, 1)
    rig.store.snapshot()
    rig.start_matcher()
    rig.crash_gateway()
    ack, *replayed = rig.connect(session="s", lastSeq=2).greeting
    assert (ack["resumedAfter"], ack["lastSeq"], outline(replayed)) == (2, 4, FILLED)


def test_a_resume_that_would_hide_a_gap_is_refused(rig):
    client = rig.connect(session="s")
    client.order("1", "BUY", 1, 5)
    client.ask("REPORT_ACK", {"seq": 2})
    assert rig.connect(session="s", lastSeq=1).greeting[0]["code"] == "REPORTS_EXPIRED"
    assert rig.connect(session="s", lastSeq=3).greeting[0]["code"] == "SESSION_BEHIND"
    assert client.order("2", "BUY", 1, 5)[0]["seq"] == 3


def test_a_second_logon_displaces_the_first(rig):
    first = rig.connect(session="s")
    rig.connect(session="s")
    assert outline(first.order("1", "BUY", 1, 1)) == [("LOGOUT", None, "SESSION_REPLACED")]
    assert rig.core.engine.ledger.open_count == 0


@pytest.mark.parametrize("how", ["disconnect", "logout", "gateway crash"])
def test_cancel_on_disconnect_takes_only_that_sessions_orders(rig, how):
    rig.connect(session="other").order("kept", "BUY", 1, 1)
    client = rig.connect(session="s", cancelOnDisconnect=True)
    client.order("1", "BUY", 1, 1)
    rig.start_matcher()
    assert client.status("1")["status"] == "PENDING"
    ends = {"disconnect": client.close, "logout": lambda: client.ask("LOGOUT")}
    ends.get(how, rig.crash_gateway)()
    assert [rig.connect().status(each)["status"] for each in ("1", "kept")] == [
        "CANCELED",
        "PENDING",
    ]


def test_a_hoarder_loses_its_oldest_reports_and_the_others_none():
    rig = Rig(retained_reports=20)
    rig.connect(session="modest").order("1", "BUY", 1, 1)
    hoarder = rig.connect(session="hoarder")
    for number in range(50):
        hoarder.order(f"h{number}", "BUY", 1, 1)
    assert rig.core.post.kept_count <= 20
    assert len(rig.connect(session="modest", lastSeq=0).greeting) == 3
    assert rig.connect(session="hoarder", lastSeq=0).greeting[0]["code"] == "REPORTS_EXPIRED"


def test_a_logout_frees_the_sessions_place():
    rig = Rig(sessions=1)
    first = rig.connect(session="a")
    assert rig.connect(session="b").greeting[0]["code"] == "TOO_MANY_SESSIONS"
    first.ask("LOGOUT")
    assert rig.connect(session="b").greeting[0]["success"]
