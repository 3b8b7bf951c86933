"""Turns the parameters of a new order into the engine's own order."""

import itertools
import secrets
from decimal import Decimal
from typing import NamedTuple

from gateway.fronts.binance import errors
from gateway.fronts.binance.errors import ApiError
from gateway.fronts.binance.params import Params
from protocol.limits import BASIS_POINTS
from protocol.model.commands import Instructions, OrderType, PlaceRow, SelfTrade, TimeInForce
from protocol.model.messages import Side


class Kind(NamedTuple):
    order_type: OrderType
    has_price: bool = False
    has_time_in_force: bool = False
    has_trigger: bool = False
    post_only: bool = False


KINDS = {
    "LIMIT": Kind("LIMIT", has_price=True, has_time_in_force=True),
    "LIMIT_MAKER": Kind("LIMIT", has_price=True, post_only=True),
    "MARKET": Kind("MARKET"),
    "STOP_LOSS": Kind("STOP", has_trigger=True),
    "STOP_LOSS_LIMIT": Kind("STOP_LIMIT", True, True, has_trigger=True),
    "TAKE_PROFIT": Kind("TAKE_PROFIT", has_trigger=True),
    "TAKE_PROFIT_LIMIT": Kind("TAKE_PROFIT_LIMIT", True, True, has_trigger=True),
}
SELF_TRADES: dict[str, SelfTrade] = {
    "NONE": "ALLOW",
    "EXPIRE_TAKER": "CANCEL_TAKER",
    "EXPIRE_MAKER": "CANCEL_MAKER",
    "EXPIRE_BOTH": "CANCEL_BOTH",
}
TIMES_IN_FORCE: dict[str, TimeInForce] = {"GTC": "GTC", "IOC": "IOC", "FOK": "FOK"}
TRAILING_DELTAS = range(1, BASIS_POINTS)
_SIDES: dict[str, Side] = {"BUY": "BUY", "SELL": "SELL"}
_PLAIN = Instructions()
_OF_A_LEG = ("type", "price", "stopPrice", "trailingDelta", "icebergQty", "timeInForce")


class _Names(NamedTuple):
    """The parameters of one order. Those of a pair's legs begin with `above` and `below`."""

    type: str
    price: str
    stop_price: str
    trailing_delta: str
    iceberg: str
    time_in_force: str
    client_order_id: str
    peg: str


def _leg_names(leg: str) -> _Names:
    names = (*_OF_A_LEG, "clientOrderId", "pegPriceType")
    return _Names(*(leg + name[0].upper() + name[1:] for name in names))


_SINGLE = _Names(*_OF_A_LEG, "newClientOrderId", "pegPriceType")
_ABOVE, _BELOW = _leg_names("above"), _leg_names("below")
# The engine's order ids must be unique among all users and gateways, and a client's are not.
_RUN = secrets.token_hex(8)
_NUMBERS = itertools.count(1)


def single(params: Params, user: str) -> PlaceRow:
    return _order(params, user, _SINGLE, "")


def pair(params: Params, user: str) -> tuple[PlaceRow, PlaceRow]:
    """As Binance lists them, with the stop loss first."""
    pair_id = params.new_id("listClientOrderId") or _new_id()
    below, above = (_order(params, user, names, pair_id) for names in (_BELOW, _ABOVE))
    is_sell = below.side == "SELL"
    loss, profit = (_BELOW, _ABOVE) if is_sell else (_ABOVE, _BELOW)
    stops_loss = params.text(loss.type).upper().startswith("STOP_LOSS")
    if not (stops_loss and params.text(profit.type).upper().startswith(("LIMIT_MAKER", "TAKE"))):
        raise ApiError(-1014, "Unsupported order combination.")
    low, high = (params.number(x.stop_price) or params.number(x.price) for x in (_BELOW, _ABOVE))
    is_trailing = params.has(_BELOW.trailing_delta) or params.has(_ABOVE.trailing_delta)
    if not is_trailing and Decimal(low) >= Decimal(high):
        raise errors.bad_pair()
    return (below, above) if is_sell else (above, below)


def _order(params: Params, user: str, names: _Names, pair_id: str) -> PlaceRow:
    symbol = params.symbol()
    side = params.choice("side", _SIDES, error=(-1117, "Invalid side."))
    kind = params.choice(names.type, KINDS, error=(-1116, "Invalid orderType."))
    if params.has(names.peg):
        raise errors.not_served("pegged orders")
    quantity, quote = _size(params, kind)
    price = _amount(params, names.price, kind.has_price, "Invalid price.")
    if kind.has_price and not price:
        raise errors.missing(names.price)
    time_in_force: TimeInForce = "GTC"
    if kind.has_time_in_force:
        bad = (-1115, "Invalid timeInForce.")
        time_in_force = params.choice(names.time_in_force, TIMES_IN_FORCE, error=bad)
    elif params.has(names.time_in_force):
        raise errors.not_required(names.time_in_force)
    stop_price, trailing_delta = _trigger(params, kind, names)
    instructions = Instructions(
        kind.order_type,
        time_in_force=time_in_force,
        post_only=kind.post_only,
        display_quantity=_iceberg(params, kind, names, time_in_force, quantity),
        stop_price=stop_price,
        self_trade=params.choice("selfTradePreventionMode", SELF_TRADES, "NONE"),
        trailing_delta=trailing_delta,
        quote_quantity=quote,
        pair_id=pair_id,
    )
    order_id = _new_id()
    own_id = params.new_id(names.client_order_id) or order_id
    terms = None if instructions == _PLAIN else instructions
    return PlaceRow(0, "", order_id, user, symbol, side, quantity, price, own_id, terms)


def _size(params: Params, kind: Kind) -> tuple[str, str]:
    is_market = kind.order_type == "MARKET"
    quantity = _amount(params, "quantity", True, "Invalid quantity.")
    quote = _amount(params, "quoteOrderQty", is_market and not quantity, "Invalid quantity.")
    if not (quantity or quote):
        raise (
            errors.missing_both("quantity", "quoteOrderQty")
            if is_market
            else errors.missing("quantity")
        )
    return quantity, quote


def _trigger(params: Params, kind: Kind, names: _Names) -> tuple[str, int]:
    stop_price = _amount(params, names.stop_price, kind.has_trigger, "Invalid stopPrice.")
    delta = params.count(names.trailing_delta)
    if delta is None:
        if kind.has_trigger and not stop_price:
            raise errors.missing_both(names.stop_price, names.trailing_delta)
        return stop_price, 0
    if not kind.has_trigger:
        raise errors.not_required(names.trailing_delta)
    if delta not in TRAILING_DELTAS:
        raise ApiError(-1013, "Filter failure: TRAILING_DELTA")
    return stop_price, delta


def _iceberg(params: Params, kind: Kind, names: _Names, time_in_force: str, quantity: str) -> str:
    shown = params.number(names.iceberg)
    if not (shown and Decimal(shown)):
        return ""
    if not kind.has_price or time_in_force != "GTC":
        raise ApiError(-1014, "Unsupported order combination.")
    if Decimal(shown) > Decimal(quantity):
        raise ApiError(errors.NEW_ORDER_REJECTED, "IcebergQty exceeds QTY.")
    return shown


def _amount(params: Params, name: str, is_allowed: bool, if_zero: str) -> str:
    amount = params.number(name)
    if amount and not is_allowed:
        raise errors.not_required(name)
    if amount and not amount.strip("0."):
        raise ApiError(-1013, if_zero)
    return amount


def _new_id() -> str:
    return f"b{_RUN}-{next(_NUMBERS)}"
