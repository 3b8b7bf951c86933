"""Turns a request's text into the engine's units, or into a refusal that names the field."""

from msgspec.structs import replace

from matcher.engine.accounts import Account
from matcher.engine.market import Market
from matcher.engine.orders import PLAIN, Leg, Order, Terms
from protocol.errors import Code, RefusalError
from protocol.limits import (
    BASIS_POINTS,
    MONEY_DECIMALS,
    PRICE_TICKS,
    QUANTITY_LOTS,
    TRANSFER_DIGITS,
)
from protocol.model.command_rows import orders_of
from protocol.model.commands import Instructions, PlacePair
from protocol.model.decimals import MONEY, Increment
from protocol.model.order_commands import Place

_MOST_MONEY: int = 10 ** (TRANSFER_DIGITS + MONEY_DECIMALS)


def order(command: Place, account: Account, market: Market, leg: Leg | None = None) -> Order:
    """One that has an amount has no quantity yet."""
    written = command.instructions
    order_terms = PLAIN if written is None else terms(written, market, leg)
    if not order_terms.amount:
        quantity = lots(market, "quantity", command.quantity)
    elif is_placeholder(command.quantity):
        quantity = 0
    else:
        raise RefusalError("INVALID_FIELD", "give quantity or quoteQuantity, and not both")
    # Order services send a market order with a placeholder price, or with none.
    price = 0 if order_terms.is_market else ticks(market, "price", command.price)
    return Order(
        command.order_id,
        account,
        market,
        command.side == "BUY",
        price,
        quantity,
        order_terms,
        command.client_order_id,
    )


def legs(command: PlacePair) -> tuple[Place, Place]:
    """Both have instructions, with the pair's id."""
    first, second = orders_of(command)
    one, other = first.instructions or PLAIN.written, second.instructions or PLAIN.written
    if (first.user, first.symbol, first.side) != (second.user, second.symbol, second.side):
        raise RefusalError("INVALID_FIELD", "a pair needs one userId, one symbol and one side")
    if first.order_id == second.order_id:
        raise RefusalError("DUPLICATE_ORDER_ID", "each order of a pair needs its own orderId")
    if one.pair_id and other.pair_id and one.pair_id != other.pair_id:
        raise RefusalError("INVALID_FIELD", "a pair has one pairId")
    # Two in the book would show a quantity that cannot all trade.
    if not (Terms(one).is_stop or Terms(other).is_stop):
        raise RefusalError("INVALID_FIELD", "one order of a pair must be a stop or a take-profit")
    pair_id = one.pair_id or other.pair_id
    first.instructions = replace(one, pair_id=pair_id)
    second.instructions = replace(other, pair_id=pair_id)
    return first, second


def terms(
    written: Instructions, market: Market, leg: Leg | None = None, amended_stop_price: str = ""
) -> Terms:
    read = Terms(written)
    read.leg = leg
    read.stop_price = read.placed_stop_price = _stop_price(read, market)
    if amended_stop_price:
        read.amended_stop_price = amended_stop_price
        # It is off the tick only if it was triggered under another.
        read.stop_price = max(market.tick.floor(amended_stop_price), 1)
    if written.display_quantity:
        read.display = lots(market, "displayQuantity", written.display_quantity)
    if written.quote_quantity:
        read.amount = _amount(read)
    if leg is None and written.pair_id:
        raise RefusalError("INVALID_FIELD", "pairId is for the two orders of a pair")
    if leg is not None and not read.is_stop and (read.is_market or not read.may_rest):
        raise RefusalError("INVALID_FIELD", "a pair takes no orderType MARKET, IOC or FOK order")
    if read.time_in_force == "GTD" and not read.expire_ms:
        raise RefusalError("MISSING_FIELD", "expireTime is required with timeInForce GTD")
    if read.time_in_force != "GTD" and read.expire_ms:
        raise RefusalError("INVALID_FIELD", "expireTime needs timeInForce GTD")
    if read.post_only and (read.is_market or not read.may_rest):
        raise RefusalError("INVALID_FIELD", "postOnly needs a limit order that can rest")
    if read.hidden and read.display:
        raise RefusalError("INVALID_FIELD", "a hidden order has no displayQuantity")
    return read


def is_placeholder(text: str) -> bool:
    """Some clients fill a field that does not apply with a zero."""
    return not text.strip("0.")


def ticks(market: Market, name: str, text: str) -> int:
    return _count(market.tick, PRICE_TICKS, "INVALID_PRICE", name, text)


def lots(market: Market, name: str, text: str) -> int:
    return _count(market.lot, QUANTITY_LOTS, "INVALID_QUANTITY", name, text)


def money(text: str) -> int:
    return _count(MONEY, _MOST_MONEY, "INVALID_FIELD", "amount", text)


def _stop_price(read: Terms, market: Market) -> int:
    text = read.written.stop_price
    if read.trailing_delta and not read.is_stop:
        raise RefusalError("INVALID_FIELD", "trailingDelta needs a stop or a take-profit order")
    if read.trailing_delta >= BASIS_POINTS:
        raise RefusalError("INVALID_FIELD", f"trailingDelta must be below {BASIS_POINTS}")
    if is_placeholder(text) and (read.trailing_delta or not read.is_stop):
        return 0
    if not read.is_stop:
        # It leaves out take-profits because old journals must replay to the same words.
        raise RefusalError("INVALID_FIELD", "stopPrice needs orderType STOP or STOP_LIMIT")
    return ticks(market, "stopPrice", text)


def _amount(read: Terms) -> int:
    if read.written.order_type != "MARKET" or read.market_type not in ("IOC", "BEST5_IOC"):
        raise RefusalError(
            "INVALID_FIELD", "quoteQuantity needs orderType MARKET, and marketType IOC or BEST5_IOC"
        )
    text = read.written.quote_quantity
    return _count(MONEY, _MOST_MONEY, "INVALID_QUANTITY", "quoteQuantity", text)


def _count(increment: Increment, most: int, code: Code, name: str, text: str) -> int:
    try:
        count = increment.count(text)
    except ValueError as error:
        if not text:
            raise RefusalError("MISSING_FIELD", f"{name} is required for this orderType") from None
        raise RefusalError(code, f"{name} {text} {error}") from None
    if count <= 0:
        raise RefusalError(code, f"{name} must be above 0")
    if count > most:
        raise RefusalError(code, f"{name} {text} is over the limit of {increment.text(most)}")
    return count
