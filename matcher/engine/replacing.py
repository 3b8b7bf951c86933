"""Cancel-and-replace: the new order is judged as if the old one had gone, before it has."""

from matcher.engine import checks, pairs
from matcher.engine.execution import enter
from matcher.engine.order_store import OrderStore
from matcher.engine.orders import Order


def replace(store: OrderStore, old: Order, new: Order) -> None:
    other = pairs.unlink(old, store.funded)
    leaving = [old] if other is None else [old, other]
    places = [(order, order.ahead) for order in leaving]
    for order in leaving:
        store.set_aside(order)
    try:
        checks.admit_new(store, new)
    finally:
        for order, ahead in places:
            store.put_back(order, ahead)
        if other is not None:
            pairs.link(old, other, store.funded)
    store.cancel(old, "REQUESTED")
    store.accept(new)
    enter(store, new)
