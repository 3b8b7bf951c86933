"""The signed endpoints that ask about a user's account, orders and trades."""

import zlib
from decimal import Decimal

from gateway.fronts.binance import amounts, balances, errors, new_orders, order_shapes, trading
from gateway.fronts.binance.amounts import ZERO, written
from gateway.fronts.binance.errors import ApiError
from gateway.fronts.binance.keys import Trader
from gateway.fronts.binance.params import Params
from gateway.fronts.binance.past_rows import selected
from gateway.fronts.binance.venue import Venue, history
from gateway.fronts.queries import Answer, joined
from marketdata.rebuilding.local_book import EXACT
from protocol.errors import RefusalError
from protocol.limits import BASIS_POINTS
from protocol.model.commands import (
    CheckOrder,
    FindOrder,
    OrderKey,
    QueryOpenOrders,
    StatelessCancel,
)
from protocol.net.clock import wall_ms


async def status(venue: Venue, params: Params, trader: Trader) -> object:
    omits_zeros, own = params.flag("omitZeroBalances"), await balances.of(venue, trader.user)
    instruments = (await venue.recent_instruments()).values()
    maker, taker = (
        max((Decimal(each[name]) for each in instruments), default=Decimal(0))
        for name in ("makerFee", "takerFee")
    )
    rates = {"maker": written(maker), "taker": written(taker), "buyer": ZERO, "seller": ZERO}
    return {
        "makerCommission": int(maker * BASIS_POINTS),
        "takerCommission": int(taker * BASIS_POINTS),
        "buyerCommission": 0,
        "sellerCommission": 0,
        "commissionRates": rates,
        "canTrade": True,
        "canWithdraw": False,
        "canDeposit": False,
        "brokered": False,
        "requireSelfTradePrevention": False,
        "preventSor": False,
        "updateTime": wall_ms(),
        "accountType": "SPOT",
        "balances": [
            {"asset": asset, "free": free, "locked": locked}
            for asset, (free, locked) in own.items()
            if not (omits_zeros and free == locked == ZERO)
        ],
        "permissions": ["SPOT"],
        "uid": zlib.crc32(trader.user.encode()),
    }


async def trade_fees(venue: Venue, params: Params, trader: Trader) -> object:
    if params.has("symbol"):
        instruments = [await venue.instrument(params.symbol())]
    else:
        instruments = list((await venue.instruments()).values())
    return [
        {"symbol": x["symbol"], "makerCommission": x["makerFee"], "takerCommission": x["takerFee"]}
        for x in instruments
    ]


async def test_order(venue: Venue, params: Params, trader: Trader) -> object:
    order = new_orders.single(params, trader.user)
    await venue.ask(CheckOrder(0, "q", trader.user, order.symbol, order))
    if not params.flag("computeCommissionRates"):
        return {}
    rules = await venue.instrument(order.symbol)
    rates = {"maker": written(rules["makerFee"]), "taker": written(rules["takerFee"])}
    duty = written(rules.get("stampDuty")) if order.side == "SELL" else ZERO
    return {
        "standardCommissionForOrder": rates,
        "taxCommissionForOrder": {"maker": duty, "taker": duty},
        "discount": {"enabledForAccount": False, "enabledForSymbol": False, "discount": ZERO},
    }


async def order(venue: Venue, params: Params, trader: Trader) -> object:
    symbol, key = params.symbol(), trading.order_key(params, "orderId", "origClientOrderId")
    try:
        answer = await venue.ask(FindOrder(0, "q", trader.user, symbol, key))
    except RefusalError as error:
        if error.code != "UNKNOWN_ORDER":
            raise
        return await _forgotten_order(venue, trader.user, symbol, key)
    return order_shapes.queried(answer["executions"][0]["order"])


async def open_orders(venue: Venue, params: Params, trader: Trader) -> object:
    symbol = params.symbol() if params.has("symbol") else ""
    return list(map(order_shapes.queried, await _open_orders(venue, trader.user, symbol)))


async def all_orders(venue: Venue, params: Params, trader: Trader) -> object:
    rules = await venue.instrument(params.symbol())
    rows = await venue.rows(selected("orders", params, "orderId", trader.user))
    return [_past_order(row, rules) for row in await _with_other_legs(venue, rows, trader.user)]


async def trades(venue: Venue, params: Params, trader: Trader) -> object:
    await venue.instrument(params.symbol())
    query, ref = selected("fills", params, "fromId", trader.user), params.count("orderId")
    query.order_ref = ref or 0
    return [
        {
            "symbol": row["symbol"],
            "id": int(row["tradeId"]),
            "orderId": row["orderRef"],
            "orderListId": order_shapes.NO_LIST,
            "price": written(row["price"]),
            "qty": written(row["quantity"]),
            "quoteQty": amounts.product(row["price"], row["quantity"]),
            "commission": written(row["fee"]),
            "commissionAsset": row["feeAsset"],
            "time": row["tradeTime"],
            "isBuyer": row["side"] == "BUY",
            "isMaker": row["isMaker"],
            "isBestMatch": True,
        }
        for row in ([] if ref == 0 else await venue.rows(query))
    ]


async def cancel_list(venue: Venue, params: Params, trader: Trader) -> object:
    symbol, ref, own_id = (
        params.symbol(),
        params.count("orderListId"),
        params.known_id("listClientOrderId"),
    )
    if ref is None and not own_id:
        raise errors.missing_both("listClientOrderId", "orderListId")
    for leg in await _open_orders(venue, trader.user, symbol):
        is_leg = "pairRef" in leg and ref in (None, leg["pairRef"])
        if is_leg and own_id in ("", order_shapes.list_client_order_id(leg)):
            command = StatelessCancel(0, "", trader.user, symbol, OrderKey(leg["orderRef"]))
            respond = trading.cancel_one(command, params).respond
            return respond(joined(await venue.channel_of(trader).ask(command)))
    raise ApiError(errors.CANCEL_REJECTED, "Unknown order list sent.")


async def _open_orders(venue: Venue, user: str, symbol: str) -> list[Answer]:
    return list((await venue.ask(QueryOpenOrders(0, "q", user, symbol, True)))["orders"])


async def _forgotten_order(venue: Venue, user: str, symbol: str, key: OrderKey) -> Answer:
    query = history("orders", symbol, 1, user)
    query.order_ref = key.ref
    rows = await venue.rows_if_kept(query) if key.ref else None
    for row in await _with_other_legs(venue, rows or [], user):
        if key.client_order_id in ("", order_shapes.client_order_id(row)):
            return _past_order(row, await venue.instrument(symbol))
    raise ApiError(-2013, "Order does not exist.")


async def _with_other_legs(venue: Venue, rows: list[Answer], user: str) -> list[Answer]:
    """Whether a leg that went with the other was cancelled or expired depends on that other."""
    known, completed = {row["orderId"]: row for row in rows}, []
    for row in rows:
        other = known.get(row.get("pairedWith"))
        if other is None and row.get("reason") == "OCO":
            query = history("orders", row["symbol"], 1, user)
            query.order_id = row["pairedWith"]
            other = next(iter(await venue.rows(query)), None)
        has_acted = other is None or other["filledQuantity"] != "0" or other.get("triggered", False)
        completed.append(row | {"otherLeg": {"hasActed": has_acted}})
    return completed


def _past_order(row: Answer, rules: Answer) -> Answer:
    """The history has a rounded average price, but a value is whole ticks times lots."""
    value = EXACT.multiply(Decimal(row.get("avgPrice", 0)), Decimal(row["filledQuantity"]))
    step = EXACT.multiply(Decimal(rules["tick"]), Decimal(rules["lot"]))
    return order_shapes.queried(row | {"filledValue": EXACT.quantize(value, step)})
