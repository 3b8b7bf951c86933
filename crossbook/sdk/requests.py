"""The fields of orders and amends, for the client and for strategies."""

import datetime
from typing import Any, TypedDict, Unpack

from crossbook.sdk.results import Amount


class OrderOptions(TypedDict, total=False):
    client_order_id: str | None
    market_type: str | None
    time_in_force: str | None
    expire_time: datetime.datetime | int | None
    post_only: bool
    hidden: bool
    display_quantity: Amount | None
    stop_price: Amount | None
    self_trade: str | None
    take_profit_price: Amount | None
    trailing_delta: int | None
    quote_quantity: Amount | None


class Leg(OrderOptions, total=False):
    """One order of a pair."""

    price: Amount | None
    quantity: Amount | None  # if it is not the pair's
    order_id: str | None


def order(
    order_id: str,
    user: str,
    symbol: str,
    side: str,
    quantity: Amount | None,
    price: Amount | None,
    **options: Unpack[OrderOptions],
) -> dict[str, Any]:
    for name in options.keys() - OrderOptions.__optional_keys__:
        known = ", ".join(OrderOptions.__annotations__)
        raise TypeError(f"{name} is not an option of an order. They are: {known}")
    expire_time, stop_price = time_ms(options.get("expire_time")), options.get("stop_price")
    at_market, at_limit = "MARKET", "LIMIT"
    if options.get("take_profit_price") is not None:
        if stop_price is not None:
            raise ValueError(
                "an order has a stop_price or a take_profit_price: for both, use a pair"
            )
        at_market, at_limit = "TAKE_PROFIT", "TAKE_PROFIT_LIMIT"
        stop_price = options["take_profit_price"]
    elif stop_price is not None or options.get("trailing_delta") is not None:
        at_market, at_limit = "STOP", "STOP_LIMIT"
    return {
        "orderId": order_id,
        "userId": user,
        "symbol": symbol,
        "side": side,
        "orderType": at_market if price is None else at_limit,
        "quantity": _text(quantity),
        "price": _text(price),
        "clientOrderId": options.get("client_order_id"),
        "marketType": options.get("market_type"),
        "timeInForce": options.get("time_in_force") or ("GTD" if expire_time else None),
        "expireTime": expire_time,
        "postOnly": options.get("post_only") or None,
        "hidden": options.get("hidden") or None,
        "displayQuantity": _text(options.get("display_quantity")),
        "stopPrice": _text(stop_price),
        "selfTrade": options.get("self_trade"),
        "trailingDelta": options.get("trailing_delta"),
        "quoteQuantity": _text(options.get("quote_quantity")),
    }


def split_leg(leg: Leg, quantity: Amount) -> tuple[str | None, Amount, Amount | None, OrderOptions]:
    """Its id, its quantity, its price and its options."""
    options = leg.copy()
    own_quantity = options.pop("quantity", None)
    order_id, price = options.pop("order_id", None), options.pop("price", None)
    return order_id, quantity if own_quantity is None else own_quantity, price, options


def amend(
    order_id: str,
    user: str | None,
    price: Amount | None,
    quantity: Amount | None,
    stop_price: Amount | None,
) -> dict[str, Any]:
    changes = {"price": _text(price), "quantity": _text(quantity), "stopPrice": _text(stop_price)}
    return {"orderId": order_id, "userId": user, **changes}


def time_ms(moment: datetime.datetime | int | None) -> int | None:
    return round(moment.timestamp() * 1000) if isinstance(moment, datetime.datetime) else moment


def _text(amount: Amount | None) -> str | None:
    return None if amount is None else str(amount)
