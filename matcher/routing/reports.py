"""The `data` of each report about an order."""

from matcher.engine.book import quantity_ahead
from matcher.engine.events import Canceled, Progress, Traded
from matcher.engine.orders import Order
from protocol.envelope import to_text
from protocol.errors import RefusalError
from protocol.messages import CancelAck, OrderAck, OrderStatus, TradeReport


def accepted(order: Order) -> str:
    client_order_id = order.client_order_id or None
    return to_text(
        OrderAck(order.id, True, "SUBMITTED", str(order.ref), order.ref, client_order_id)
    )


def rejected(order_id: str, time_ms: int, error: RefusalError) -> str:
    return to_text(OrderStatus(order_id, "REJECTED", "0", time_ms, None, error.code, error.message))


def fill(trade: Traded, is_maker: bool, time_ms: int) -> str:
    order, other = (trade.maker, trade.taker) if is_maker else (trade.taker, trade.maker)
    market = order.market
    return to_text(
        TradeReport(
            str(trade.number),
            order.id,
            market.symbol,
            market.tick.text(trade.price),
            market.lot.text(trade.quantity),
            order.side(),
            is_maker,
            market.fee(order.is_buy, is_maker, trade.price, trade.quantity),
            market.fee_asset(order.is_buy),
            time_ms,
            other.id,
        )
    )


def canceled(event: Canceled) -> str:
    order = event.order
    return to_text(CancelAck(order.id, True, order.market.lot.text(event.quantity), event.reason))


def status(progress: Progress) -> OrderStatus:
    market = progress.order.market
    filled = progress.filled
    return OrderStatus(
        progress.order.id,
        progress.status,
        market.lot.text(filled),
        progress.time_ms,
        market.tick.average(progress.filled_value, filled) if filled else None,
    )


def details(order: Order, with_queue: bool) -> OrderStatus:
    market = order.market
    message = status(Progress(order))
    message.order_ref = order.ref
    message.user_id = order.account.user
    message.symbol = market.symbol
    message.side = order.side()
    message.order_type = order.terms.order_type
    message.price = market.tick.text(order.price) if order.price else None
    message.quantity = market.lot.text(order.quantity)
    message.client_order_id = order.client_order_id or None
    if with_queue and order.level is not None:
        message.quantity_ahead = market.lot.text(quantity_ahead(order))
    return message
