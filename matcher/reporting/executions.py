"""Describes what happened to orders so fully that the reader needs to remember nothing."""

from collections.abc import Callable

from matcher.engine import funds
from matcher.engine.accounts import Fill
from matcher.engine.events import Accepted, Amended, Canceled, Event, Progress, Traded
from matcher.engine.order_store import OrderStore
from matcher.engine.orders import Leg, Order
from matcher.reporting import reports
from matcher.reporting.links import Client
from protocol.limits import PART_ROWS
from protocol.model.messages import EXECUTIONS, Execution, Executions, OrderStatus, OtherLeg


def in_full(store: OrderStore, order: Order) -> OrderStatus:
    """As it stands."""
    message = _after(store, order, order.filled, order.filled_value)
    message.status = order.status()
    message.reason = order.cancel_reason or None
    return message


def of_events(
    store: OrderStore, events: list[Event], is_wanted: Callable[[Order], bool]
) -> list[Execution]:
    """The engine must have done nothing since."""
    progress = _before(events, is_wanted)
    found: list[Execution] = []
    told: set[Order] = set()
    for event in events:
        if isinstance(event, Traded):
            for order, fill in _sides(event):
                if order in progress:
                    filled, value = progress[order]
                    progress[order] = filled + fill.quantity, value + fill.price * fill.quantity
                    found.append(_trade(store, order, fill, progress[order]))
                    told.add(order)
        elif isinstance(event, Accepted | Amended | Canceled | Progress) and is_wanted(event.order):
            order = event.order
            if isinstance(event, Accepted) and event.is_repeat:
                pass  # nothing has happened to it
            elif not isinstance(event, Progress):
                filled, value = progress.get(order, (order.filled, order.filled_value))
                found.append(_change(event, _after(store, order, filled, value)))
            elif order not in told and not order.is_feed:
                found.append(
                    Execution("TRIGGERED", in_full(store, order))
                )  # a stop that only rests
            told.add(order)
    return found


def send(client: Client, whole: Executions, msg_id: str) -> None:
    """In parts. All but the executions is in the final one."""
    executions = whole.executions
    while len(executions) > PART_ROWS:
        client.answer(EXECUTIONS, Executions(executions[:PART_ROWS], False), msg_id)
        executions = whole.executions = executions[PART_ROWS:]
    client.answer(EXECUTIONS, whole, msg_id)


def _before(
    events: list[Event], is_wanted: Callable[[Order], bool]
) -> dict[Order, tuple[int, int]]:
    """The quantity and the value that each order which traded had filled until then."""
    progress: dict[Order, tuple[int, int]] = {}
    for event in events:
        if isinstance(event, Traded):
            for order, fill in _sides(event):
                if is_wanted(order):
                    filled, value = progress.get(order, (order.filled, order.filled_value))
                    progress[order] = filled - fill.quantity, value - fill.price * fill.quantity
    return progress


def _sides(event: Traded) -> list[tuple[Order, Fill]]:
    return [(event.taker, event.taker_fill), (event.maker, event.maker_fill)]


def _trade(store: OrderStore, order: Order, fill: Fill, progress: tuple[int, int]) -> Execution:
    message = _after(store, order, progress[0], progress[1])
    message.update_time = fill.time_ms
    return Execution("TRADE", message, reports.past_fill(fill))


def _change(event: Event, message: OrderStatus) -> Execution:
    if isinstance(event, Canceled):
        message.status, message.reason = "CANCELED", event.reason
        return Execution("CANCELED", message)
    if isinstance(event, Amended):
        return Execution("AMENDED", message, former_id=event.former_id or None)
    return Execution("NEW", message)


def _after(store: OrderStore, order: Order, filled: int, value: int) -> OrderStatus:
    market, message = order.market, reports.details(order, with_queue=False)
    past = market.pasts.get(order.ref)
    message.status = "PARTIAL_FILLED" if filled else "PENDING"
    if filled and filled == order.quantity:
        message.status = "FILLED"
    message.filled_quantity, message.avg_price = market.lot.text(filled), None
    money = value * market.value_money + (0 if past is None else past.value_rest)
    message.filled_value = funds.text(money) if money else "0"
    message.create_time = order.created_ms or None
    if (leg := order.terms.leg) is not None:
        message.other_leg = _other_leg(store, order, leg)
    return message


def _other_leg(store: OrderStore, order: Order, leg: Leg) -> OtherLeg:
    ref = leg.pair_ref + int(order.ref == leg.pair_ref)
    other = store.orders.get(leg.other_id)
    if other is None or other.ref != ref:  # it has been forgotten
        return OtherLeg(ref, leg.other_id, False, False)
    has_acted = other.filled > 0 or (other.terms.is_stop and not other.dormant)
    return OtherLeg(ref, other.client_order_id or other.id, other.remaining > 0, has_acted)
