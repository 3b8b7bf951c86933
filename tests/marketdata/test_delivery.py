from tests.support.rebuild import L2Book, L3Book
from tests.support.studio import Studio


def churn(studio, count, seconds):
    for _ in range(count):
        name = f"o{studio.floor.ledger.last_ref}"
        studio(f"{name} buy 1@5")
        studio.wait(seconds)


def test_a_blocked_l2_subscriber_holds_no_memory_and_skips_to_a_snapshot():
    studio, book = Studio(), L2Book()
    slow, fast = studio.subscribe("l2"), studio.subscribe("l2")
    book.apply(*slow.take())
    slow.blocked = True
    churn(studio, 200, 0.1)
    assert (slow.subscriber.queued_bytes, slow.hung_up, studio.hub.skips) == (0, False, 1)
    assert sum(each.type == "L2_DELTA" for each in fast.take()) == 200

    slow.blocked = False
    churn(studio, 3, 0)
    for message in slow.take():
        book.apply(message)
    assert (book.levels(), book.jumps) == (studio.levels(10), 1)


def test_a_short_pause_loses_nothing():
    studio = Studio()
    viewer = studio.subscribe("l1")
    viewer.take()
    viewer.blocked = True
    churn(studio, 4, 0.1)
    viewer.blocked = False
    assert [each["bidQuantity"] for each in viewer.take()] == ["1", "2", "3", "4"]


def test_a_blocked_l3_subscriber_is_cut_off_with_the_reason():
    studio = Studio()
    viewer = studio.subscribe("l3")
    viewer.take()
    viewer.blocked = True
    churn(studio, 9, 1)
    assert not viewer.hung_up
    churn(studio, 2, 1)
    assert [each["code"] for each in viewer.take()] == ["SLOW_SUBSCRIBER"]
    assert (viewer.hung_up, studio.hub.audiences, studio.hub.due) == (True, {}, {})


def test_a_backlog_over_the_limit_is_cut_off_at_once():
    studio = Studio()
    viewer = studio.subscribe("l3")
    viewer.take()
    viewer.blocked, viewer.max_backlog_bytes = True, 5_000
    churn(studio, 40, 0)
    assert viewer.hung_up


def test_skipping_one_channel_drops_nothing_of_a_lossless_one():
    studio, book = Studio(), L3Book()
    viewer = studio.subscribe("l3").request("SUBSCRIBE", "l1")
    viewer.blocked = True
    churn(studio, 20, 0.1)
    viewer.blocked = False
    churn(studio, 2, 0)
    messages = viewer.take()
    for message in messages:
        if message.type != "L1_UPDATE":
            book.apply(message)
    assert book.orders() == studio.orders()
    assert [each["bidQuantity"] for each in messages if each.type == "L1_UPDATE"] == ["21", "22"]


def test_one_huge_batch_does_not_cut_off_a_subscriber_that_keeps_up():
    studio, book = Studio(), L3Book()
    viewer = studio.subscribe("l3")
    viewer.max_backlog_bytes = 2**20
    book.apply(*viewer.take())
    studio.apply(*(f"o{number} buy 1@5 user=u" for number in range(25_000)))
    assert studio.turn()
    assert len(viewer.received) < 2**20
    studio("last sell 3")
    for message in viewer.take():
        book.apply(message)
    assert book.orders() == studio.orders()


def test_unread_retransmissions_hold_no_records():
    studio = Studio(multicast=True)
    viewer = studio.viewer()
    (start,) = viewer.request("RETRANSMIT", "l3").take()
    studio(*(f"o{number} buy 1@5 user=u" for number in range(1_000)))
    viewer.blocked = True
    for _ in range(100):
        viewer.request("RETRANSMIT", "l3", **{"from": start["seq"] + 1})
    assert viewer.subscriber.queued_bytes < 2**20
    viewer.blocked = False
    assert sum(len(each["records"]) for each in viewer.take()) > 100 * 128_000
