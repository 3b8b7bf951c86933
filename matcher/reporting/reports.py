"""What is said of an order: the report of each event, and the answers to queries."""

from matcher.engine import funds
from matcher.engine.accounts import Fill
from matcher.engine.book import quantity_ahead
from matcher.engine.events import Accepted, Amended, Canceled, Progress
from matcher.engine.orders import Order
from protocol.errors import RefusalError
from protocol.model.decimals import NOTHING, parse, text_of
from protocol.model.messages import ORDER_STATUS, OrderStatus, TradeReport
from protocol.model.reports import (
    AcceptReport,
    AmendReport,
    CancelReport,
    FillReport,
    MessageReport,
    Report,
    StatusReport,
)


def accepted(event: Accepted) -> Report:
    order = event.order
    return AcceptReport(order.id, order.ref, order.client_order_id, event.is_repeat)


def status(progress: Progress) -> StatusReport:
    order, filled = progress.order, progress.filled
    market = order.market
    average = market.average_price(order, progress.filled_value, filled) if filled else NOTHING
    quantity = market.lot.scaled(filled)
    return StatusReport(order.id, progress.status, quantity, progress.time_ms, average)


def filled(own: Fill, other: Order) -> Report:
    market = own.market
    return FillReport(
        own.trade,
        own.order_id,
        market.symbol,
        market.tick.scaled(own.price),
        market.lot.scaled(own.quantity),
        "BUY" if own.is_buy else "SELL",
        own.is_maker,
        own.fee(),
        own.fee_asset(),
        own.time_ms,
        other.id,
    )


def canceled(event: Canceled, is_answer: bool) -> Report:
    order = event.order
    return CancelReport(is_answer, order.id, order.market.lot.scaled(event.quantity), event.reason)


def amended(event: Amended) -> Report:
    order = event.order
    tick, lot = order.market.tick, order.market.lot
    price, quantity = tick.scaled(event.price), lot.scaled(event.quantity)
    stop_price = parse(event.stop_price) if event.stop_price else NOTHING
    return AmendReport(order.id, price, quantity, event.kept_place, stop_price)


def rejected(order_id: str, time_ms: int, error: RefusalError) -> Report:
    message = OrderStatus(order_id, "REJECTED", "0", time_ms, None, error.code, error.message)
    return MessageReport(ORDER_STATUS, message)


def past_fill(own: Fill) -> TradeReport:
    market = own.market
    return TradeReport(
        str(own.trade),
        own.order_id,
        market.symbol,
        market.tick.text(own.price),
        market.lot.text(own.quantity),
        "BUY" if own.is_buy else "SELL",
        own.is_maker,
        text_of(own.fee()),
        own.fee_asset(),
        own.time_ms,
    )


def details(order: Order, with_queue: bool) -> OrderStatus:
    market, brief = order.market, status(Progress(order))
    message = OrderStatus(order.id, order.status(), text_of(brief.filled), order.updated_ms)
    message.avg_price = text_of(brief.average_price) if order.filled else None
    message.order_ref = order.ref
    message.user_id = order.account.user
    message.symbol = market.symbol
    message.side = order.side()
    message.order_type = order.terms.written.order_type
    message.price = market.tick.text(order.price) if order.price else None
    message.quantity = market.lot.text(order.quantity)
    message.client_order_id = order.client_order_id or None
    _add_terms(message, order)
    if with_queue and order.level is not None:
        message.quantity_ahead = market.lot.text(quantity_ahead(order))
    return message


def _add_terms(message: OrderStatus, order: Order) -> None:
    terms, market = order.terms, order.market
    message.time_in_force = terms.time_in_force
    message.expire_time = terms.expire_ms or None
    message.market_type = terms.market_type if terms.is_market else None
    message.post_only = terms.post_only or None
    message.hidden = terms.hidden or None
    message.display_quantity = market.lot.text(terms.display) if terms.display else None
    message.self_trade = terms.self_trade if terms.prevents_self_trade else None
    if terms.stop_price:
        past = market.pasts.get(order.ref)
        placed = past.stop_price if past else market.tick.text(terms.stop_price)
        message.stop_price = terms.amended_stop_price or placed
    message.triggered = not order.dormant if terms.is_stop else None
    message.trailing_delta = terms.trailing_delta or None
    message.quote_quantity = funds.text(terms.amount) if terms.amount else None
    if terms.leg is not None:
        message.pair_id = terms.written.pair_id or None
        message.paired_with, message.pair_ref = terms.leg.other_id, terms.leg.pair_ref
