"""Turns a request into an order, or into a refusal that names the field at fault."""

from matcher.engine.accounts import Account
from matcher.engine.market import Market
from matcher.engine.orders import PLAIN, Order, Terms
from protocol.commands import Place
from protocol.decimals import Step
from protocol.errors import Code, RefusalError
from protocol.limits import PRICE_TICKS, QUANTITY_LOTS


def read_order(command: Place, account: Account, market: Market) -> Order:
    quantity = lots(market, "quantity", command.quantity)
    price = 0
    terms = PLAIN
    if command.order_type == "LIMIT":
        if not command.price:
            raise RefusalError("MISSING_FIELD", "price is required for a LIMIT order")
        price = ticks(market, "price", command.price)
    else:
        # Order services send a market order with a placeholder price, or with none.
        terms = Terms(command.order_type, command.market_type)
    is_buy = command.side == "BUY"
    return Order(
        command.order_id, account, market, is_buy, price, quantity, terms, command.client_order_id
    )


def ticks(market: Market, name: str, text: str) -> int:
    return _count(market.tick, PRICE_TICKS, "INVALID_PRICE", name, text)


def lots(market: Market, name: str, text: str) -> int:
    return _count(market.lot, QUANTITY_LOTS, "INVALID_QUANTITY", name, text)


def _count(step: Step, most: int, code: Code, name: str, text: str) -> int:
    try:
        count = step.count(text)
    except ValueError as error:
        raise RefusalError(code, f"{name} {text} {error}") from None
    if count <= 0:
        raise RefusalError(code, f"{name} must be above 0")
    if count > most:
        raise RefusalError(code, f"{name} {text} is over the limit of {step.text(most)}")
    return count
