import pytest

from protocol.access import Access, Token, digest
from tests.support import wire
from tests.support.rig import Rig
from tests.support.wire import outline

ACCESS = Access(
    token=(
        Token(name="ann", users=("ann",), sha256=digest("a")),
        Token(name="bob", users=("bob",), sha256=digest("b")),
        Token(name="feed", role="feed", sha256=digest("f")),
        Token(name="root", role="admin", sha256=digest("r")),
    )
)


@pytest.fixture
def rig():
    rig = Rig(access=ACCESS)
    rig.connect(token="a").order("anns", "BUY", 1, 1, "ann")
    return rig


def test_nothing_is_served_before_logon(rig):
    client = rig.connect()
    for replies in (
        client.order("1", "BUY", 1, 1, "ann"),
        client.cancel("anns"),
        client.ask("QUERY_BOOK", {"symbol": "BTCUSDT"}),
    ):
        assert [each["code"] for each in replies] == ["NOT_LOGGED_ON"]


def test_requests_behind_a_bad_token_do_not_run(rig):
    frames = wire.encode("LOGON", {"token": "x"}) + wire.encode(
        "CANCEL_REQUEST", {"orderId": "anns"}
    )
    replies = rig.connect().raw(frames)
    assert outline(replies) == [("LOGON_ACK", None, "BAD_TOKEN"), ("LOGOUT", None, "BAD_TOKEN")]


def test_a_trader_cannot_touch_or_see_anothers_orders(rig):
    bob = rig.connect(token="b")
    assert bob.cancel("anns")[0]["code"] == "UNKNOWN_ORDER"
    assert bob.cancel("anns", userId="ann")[0]["code"] == "UNKNOWN_ORDER"
    assert bob.status("anns")["code"] == "UNKNOWN_ORDER"
    assert bob.ask("QUERY_OPEN_ORDERS", {"userId": "ann"})[0]["code"] == "FORBIDDEN"
    assert outline(bob.order("anns", "BUY", 1, 1, "ann")) == [
        ("ORDER_RESPONSE", "anns", "FORBIDDEN")
    ]
    assert rig.connect(token="r").cancel("anns")[0]["success"]


def test_a_feed_may_look_but_not_trade(rig):
    feed = rig.connect(token="f")
    assert feed.order("1", "BUY", 1, 1, "feed")[0]["code"] == "FORBIDDEN"
    assert feed.ask("QUERY_BOOK", {"symbol": "BTCUSDT"})[0]["bids"]


def test_a_session_name_belongs_to_one_token(rig):
    rig.connect(token="a", session="s").order("1", "BUY", 1, 1, "ann")
    assert [each["lastSeq"] for each in rig.connect(token="b", session="s").greeting] == [0]


def test_a_token_never_reaches_the_journal():
    rig = Rig(access=Access(token=(Token(name="n", role="admin", sha256=digest("sesame")),)))
    assert rig.connect(token="sesame", session="s").greeting[0]["success"]
    rig.store.snapshot()
    assert not any(b"sesame" in rig.disk.read(name) for name in rig.disk.names())
