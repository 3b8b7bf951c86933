from hypothesis import given, settings
from hypothesis import strategies as st

from matcher.engine import listing
from matcher.engine.engine import Engine
from matcher.engine.events import Traded
from protocol.commands import Place
from protocol.errors import RefusalError
from protocol.instruments import Instrument
from tests.matcher.reference import Order, Reference

orders = st.tuples(st.booleans(), st.none() | st.integers(1, 12), st.integers(1, 20), st.booleans())


@settings(max_examples=300)
@given(st.lists(orders | st.integers(0, 40), min_size=20, max_size=80))
def test_the_engine_agrees_with_the_reference(actions):
    engine, reference, trades = Engine(), Reference(), []
    listing.configure(engine, [Instrument("X", "A", "B", "1", "1")])
    for number, action in enumerate(actions):
        if isinstance(action, int):
            try:
                canceled = bool(engine.cancel(engine.order(str(action))))
            except RefusalError:
                canceled = False
            assert canceled == reference.cancel(str(action))
            continue
        is_buy, price, quantity, best_five = action
        reference.place(Order(str(number), is_buy, price, quantity), best_five)
        command = Place(0, "", str(number), "u", "X", "BUY" if is_buy else "SELL", str(quantity))
        command.price, command.order_type = str(price or ""), "LIMIT" if price else "MARKET"
        command.market_type = "BEST5_IOC" if best_five else "IOC"
        for event in engine.place(command):
            if isinstance(event, Traded):
                trades.append((event.taker.id, event.maker.id, event.price, event.quantity))
    assert trades == reference.trades
    expected = reference.queue(True) + reference.queue(False)
    assert [(each.id, each.remaining) for each in engine.market("X").open_orders()] == [
        (each.id, each.left) for each in expected
    ]
