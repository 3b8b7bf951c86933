"""Everything that is served, under its REST route and its name in the WebSocket API."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import NamedTuple

from gateway.fronts.binance import account, klines, tickers, trades, trading
from gateway.fronts.binance.exchange_info import exchange_info
from gateway.fronts.binance.keys import Trader
from gateway.fronts.binance.listen_keys import ListenKeys
from gateway.fronts.binance.market_streams import MarketStreams
from gateway.fronts.binance.params import Params
from gateway.fronts.binance.venue import Venue
from protocol.net.clock import wall_ms


class Public(NamedTuple):
    answer: Callable[[Params], Awaitable[object]]


class Private(NamedTuple):
    answer: Callable[[Params, Trader], Awaitable[object]]
    is_signed: bool = True


class Trading(NamedTuple):
    change: Callable[[Params, str], trading.Change]


Endpoint = Public | Private | Trading


def table(
    venue: Venue, streams: MarketStreams, keys: ListenKeys
) -> list[tuple[str, str, Endpoint]]:
    def public(answer: Callable[[Venue, Params], Awaitable[object]]) -> Public:
        return Public(partial(answer, venue))

    def signed(answer: Callable[[Venue, Params, Trader], Awaitable[object]]) -> Private:
        return Private(partial(answer, venue))

    async def system_status(params: Params) -> object:
        if venue.port.links_up:
            return {"status": 0, "msg": "normal"}
        return {"status": 1, "msg": "system_maintenance"}

    return [
        ("GET /api/v3/ping", "ping", _always({})),
        ("GET /api/v3/time", "time", Public(_time)),
        ("GET /api/v3/exchangeInfo", "exchangeInfo", public(exchange_info)),
        ("GET /api/v3/depth", "depth", Public(streams.depth)),
        ("GET /api/v3/klines", "klines", public(klines.klines)),
        ("GET /api/v3/uiKlines", "uiKlines", public(klines.klines)),
        ("GET /api/v3/trades", "trades.recent", public(trades.recent)),
        ("GET /api/v3/historicalTrades", "trades.historical", public(trades.recent)),
        ("GET /api/v3/aggTrades", "trades.aggregate", public(trades.aggregated)),
        ("GET /api/v3/avgPrice", "avgPrice", public(tickers.average_price)),
        ("GET /api/v3/ticker/24hr", "ticker.24hr", public(tickers.day)),
        ("GET /api/v3/ticker/price", "ticker.price", public(tickers.price)),
        ("GET /api/v3/ticker/bookTicker", "ticker.book", public(tickers.best)),
        ("GET /api/v3/account", "account.status", signed(account.status)),
        ("GET /api/v3/order", "order.status", signed(account.order)),
        ("GET /api/v3/openOrders", "openOrders.status", signed(account.open_orders)),
        ("GET /api/v3/allOrders", "allOrders", signed(account.all_orders)),
        ("GET /api/v3/myTrades", "myTrades", signed(account.trades)),
        ("POST /api/v3/order/test", "order.test", signed(account.test_order)),
        ("POST /api/v3/order", "order.place", Trading(trading.place)),
        ("DELETE /api/v3/order", "order.cancel", Trading(trading.cancel)),
        ("DELETE /api/v3/openOrders", "openOrders.cancelAll", Trading(trading.cancel_all)),
        (
            "POST /api/v3/order/cancelReplace",
            "order.cancelReplace",
            Trading(trading.cancel_and_place),
        ),
        (
            "PUT /api/v3/order/amend/keepPriority",
            "order.amend.keepPriority",
            Trading(trading.amend),
        ),
        ("POST /api/v3/orderList/oco", "orderList.place.oco", Trading(trading.place_pair)),
        ("DELETE /api/v3/orderList", "orderList.cancel", signed(account.cancel_list)),
        ("POST /api/v3/userDataStream", "userDataStream.start", Private(keys.start, False)),
        ("PUT /api/v3/userDataStream", "userDataStream.ping", Private(keys.keep_alive, False)),
        ("DELETE /api/v3/userDataStream", "userDataStream.stop", Private(keys.stop, False)),
        ("GET /sapi/v1/asset/tradeFee", "", signed(account.trade_fees)),
        ("GET /sapi/v1/system/status", "", Public(system_status)),
        # ccxt asks for the other kinds of market too, before it will trade in any.
        ("GET /sapi/v1/capital/config/getall", "", _always([])),
        ("GET /sapi/v1/margin/allPairs", "", _always([])),
        ("GET /sapi/v1/margin/isolated/allPairs", "", _always([])),
        ("GET /fapi/v1/exchangeInfo", "", _always({"symbols": []})),
        ("GET /dapi/v1/exchangeInfo", "", _always({"symbols": []})),
    ]


def _always(result: object) -> Public:
    async def answer(params: Params) -> object:
        return result

    return Public(answer)


async def _time(params: Params) -> object:
    return {"serverTime": wall_ms()}
