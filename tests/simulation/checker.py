"""Judges the promises from the outside: what clients were told, against the journal's steps."""

from collections import Counter
from decimal import Decimal

from crossbook.sdk.session import ORDERS_PLACED
from matcher.engine.events import Accepted, Amended, Canceled, Traded
from matcher.reporting.core import Core
from matcher.storage.capture import capture


class Replay:
    """One replay of every step, with no snapshot, crash or network involved."""

    def __init__(self, host):
        core = Core()
        self.accepted, self.canceled, self.fills = Counter(), {}, []
        self.amended = Counter()
        for number in range(1, host.matcher.core.steps + 1):
            for event in core.events_of(host.steps[number]):
                if isinstance(event, Accepted):
                    self.accepted[event.order.id] += 1
                elif isinstance(event, Amended):
                    self.amended[event.order.id] += 1
                elif isinstance(event, Canceled):
                    self.canceled[event.order.id] = event.reason
                elif isinstance(event, Traded):
                    for order in (event.taker, event.maker):
                        self.fills.append(
                            (order.id, str(event.number), Decimal(event.quantity) / 10**5)
                        )
        assert list(capture(core)) == list(capture(host.matcher.core)), "recovery changed the state"

    def fills_of(self, trader):
        return [fill for fill in self.fills if fill[0] in trader.orders]


def check_any(replay, trader):
    filled = Counter()
    for order_id, _, quantity in replay.fills_of(trader):
        filled[order_id] += quantity
    for order_id, quantity in trader.orders.items():
        assert replay.accepted[order_id] <= 1, f"{order_id} reached the engine twice"
        assert replay.amended[order_id] <= 1, f"{order_id} was amended twice"
        assert filled[order_id] <= quantity, f"{order_id} executed twice"
    for first, second in trader.pairs:
        assert replay.accepted[first] == replay.accepted[second], f"{first} is half a pair"
        assert not (filled[first] and filled[second]), f"both {first} and {second} traded"
    for new, old in trader.replacing.items():
        is_cancelled = replay.canceled.get(old) == "REQUESTED"
        assert replay.accepted[new] == is_cancelled, f"{new} half replaced {old}"
    for msg_type, order_id, code in trader.answers:
        if msg_type in ORDERS_PLACED:
            assert replay.accepted[order_id] == (code is None), f"{order_id} was answered {code}"
        if msg_type == "AMEND_REQUEST":
            assert replay.amended[order_id] == (code is None), f"{order_id}'s amend got {code}"
    assert len(set(trader.answers)) == len(trader.answers), "a request was answered twice"


def check_logged_on(replay, trader):
    assert trader.session.failure is None, trader.session.failure
    assert len(trader.answers) == trader.asked, "a request was never answered"
    assert trader.seqs == list(range(1, len(trader.seqs) + 1)), "reports came out of order"
    assert trader.fills == replay.fills_of(trader), "a fill was lost or repeated"
    for msg_type, order_id, code in trader.answers:
        if msg_type == "CANCEL_REQUEST":
            ran = replay.canceled.get(order_id) == "REQUESTED"
            assert ran == (code is None), f"the cancel of {order_id} was answered {code}"


def check_order_service(replay, trader):
    assert not trader.unanswered, "a request was never answered"
    assert len(set(trader.fills)) == len(trader.fills), "a fill was sent twice"
    assert len(set(trader.freed)) == len(trader.freed), "a cancel was reported twice"
    assert set(trader.fills) <= set(replay.fills), "a fill was reported and then lost"
    assert set(trader.freed) <= set(replay.canceled), "a cancel was reported and then lost"
    if trader.connections == 1:
        assert trader.fills == replay.fills_of(trader), "a matcher crash alone lost a fill"
