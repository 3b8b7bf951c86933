"""Real clients, changed in nothing but their addresses."""

import asyncio
import re
import socket

import binance
import ccxt
import ccxt.pro
import pytest
from binance.base_client import BaseClient
from binance.ws.depthcache import DepthCacheManager
from binance_common import configuration, errors
from binance_sdk_spot.rest_api import models
from binance_sdk_spot.spot import Spot

from tests.binance.bot import SYMBOL, book_of, credentials, levels
from tests.support.data import ROOT

KEY, SECRET = credentials("alice")
MARKET = "BTC/USDT"


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """A client whose address was not changed must not reach the real exchange."""

    def look_up(host, *rest, **options):
        assert host == "127.0.0.1"
        return real(host, *rest, **options)

    real = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture(autouse=True)
def liquidity(exchange):
    exchange.seed(SYMBOL, bids=[(99 - n, 1) for n in range(60)], asks=[(101, 1), (102, 1)])


def run(main):
    asyncio.run(asyncio.wait_for(main(), 60))


def pointed(urls, address):
    if isinstance(urls, dict):
        return {name: pointed(url, address) for name, url in urls.items()}
    return re.sub(r"^(http|ws)s://[^/]+", rf"\1://{address}", urls)


def ccxt_client(module, exchange, secret=SECRET):
    client = module.binance({"apiKey": KEY, "secret": secret})
    client.urls["api"] = pointed(client.urls["api"], exchange.http_url.removeprefix("http://"))
    return client


def test_ccxt(exchange, native):
    client = ccxt_client(ccxt, exchange)
    assert client.load_markets()[MARKET]["precision"]["amount"] == 1e-05
    own = client.create_order(MARKET, "limit", "buy", 2, 100)
    native.order(SYMBOL, "SELL", "0.5", 100)
    assert client.fetch_order(own["id"], MARKET)["filled"] == 0.5
    assert client.fetch_my_trades(MARKET)[0]["fee"] == {"currency": "BTC", "cost": 0.0005}
    own = client.edit_order(own["id"], MARKET, "limit", "buy", 1, 100.5)
    assert [each["price"] for each in client.fetch_open_orders(MARKET)] == [100.5]
    assert client.fetch_balance()["USDT"] == {"free": 9849.5, "used": 100.5, "total": 9950}
    assert client.create_order(MARKET, "market", "buy", 0.5, 101)["cost"] == 50.5
    stop = client.create_order(MARKET, "limit", "sell", 1, 80, {"stopLossPrice": 90})
    assert client.fetch_order(stop["id"], MARKET)["triggerPrice"] == 90
    book = client.fetch_order_book(MARKET)
    assert [levels(book["bids"]), levels(book["asks"])] == book_of(native)
    assert client.fetch_ticker(MARKET)["last"] == client.fetch_ohlcv(MARKET)[-1][4] == 101
    assert len(client.fetch_trades(MARKET)) == 2
    assert client.cancel_order(own["id"], MARKET)["status"] == "canceled"

    with pytest.raises(ccxt.InsufficientFunds):
        client.create_order(MARKET, "limit", "buy", 1_000, 100)
    with pytest.raises(ccxt.OrderNotFound):
        client.cancel_order(own["id"], MARKET)
    with pytest.raises(ccxt.OrderImmediatelyFillable):
        client.create_order(MARKET, "limit", "buy", 1, 102, {"postOnly": True})
    client.secret = "wrong"
    with pytest.raises(ccxt.AuthenticationError, match="-1022"):
        client.fetch_balance()


@pytest.mark.parametrize("number", range(3))
def test_each_snippet_of_the_guide_buys(exchange, alice, monkeypatch, number):
    for name in ("API_URL", "MARGIN_API_URL", "WS_API_URL"):
        monkeypatch.setattr(BaseClient, name, "")
    monkeypatch.setattr(binance.BinanceSocketManager, "STREAM_URL", "")
    snippet = re.findall("```python\n(.*?)```", (ROOT / "docs/binance.md").read_text(), re.S)[
        number
    ]
    snippet = snippet.replace("localhost:8080", alice.address)
    exec(snippet.replace('"alice"', repr(KEY)).replace('"any"', repr(SECRET)), {})
    assert [each["price"] for each in alice.signed("GET", "myTrades")] == ["101.00000000"]


def test_ccxt_pro(exchange, native):
    async def main():
        async with ccxt_client(ccxt.pro, exchange) as client:
            book = await client.watch_order_book(MARKET)
            assert (await client.watch_ticker(MARKET))["bid"] in (99, None)
            watching = asyncio.create_task(client.watch_orders(MARKET))
            while not watching.done():  # it does not say when it has subscribed
                own = await client.create_order_ws(MARKET, "limit", "buy", 1, 100)
                await client.cancel_order_ws(own["id"], MARKET)
            own = await client.create_order_ws(MARKET, "limit", "buy", 1, 100)
            native.order(SYMBOL, "SELL", "2.5", 98)
            while not any(each["status"] == "closed" for each in client.orders):
                await client.watch_orders(MARKET)
            while [levels(book["bids"]), levels(book["asks"])] != book_of(native):
                await client.watch_order_book(MARKET)
            assert (await client.watch_ohlcv(MARKET))[-1][4] == 98
            assert (await client.fetch_balance_ws())["info"]["balances"][0]["free"] == "10.99900000"

            with pytest.raises(ccxt.InsufficientFunds):
                await client.create_order_ws(MARKET, "limit", "buy", 1_000, 100)
            with pytest.raises(ccxt.OrderNotFound):
                await client.cancel_order_ws(own["id"], MARKET)
            with pytest.raises(ccxt.OrderImmediatelyFillable):
                await client.create_order_ws(MARKET, "limit", "buy", 1, 102, {"postOnly": True})
            client.secret = "wrong"
            with pytest.raises(ccxt.AuthenticationError):
                await client.fetch_balance_ws()

    run(main)


def test_python_binance(exchange, native, monkeypatch):
    socket_url = exchange.http_url.replace("http", "ws")
    monkeypatch.setattr(BaseClient, "API_URL", f"{exchange.http_url}/api")
    monkeypatch.setattr(BaseClient, "WS_API_URL", f"{socket_url}/ws-api/v3")
    monkeypatch.setattr(binance.BinanceSocketManager, "STREAM_URL", f"{socket_url}/")

    async def main():
        client = await binance.AsyncClient.create(KEY, SECRET)
        sockets, snapshots, fetch = binance.BinanceSocketManager(client), [], client.get_order_book
        client.get_order_book = lambda **params: snapshots.append(params) or fetch(**params)
        async with (
            DepthCacheManager(client, SYMBOL, bm=sockets, ws_interval=100) as depth,
            sockets.user_socket() as events,
        ):
            own = await client.order_limit_buy(symbol=SYMBOL, quantity=1, price="100")
            native.order(SYMBOL, "SELL", "2.5", 98)
            while (event := await events.recv()).get("X") != "FILLED":
                pass
            assert event["i"] == own["orderId"]
            book = await depth.recv()
            while [levels(book.get_bids()), levels(book.get_asks())] != book_of(native):
                book = await depth.recv() or book
            assert len(snapshots) == 1
            bought = await client.ws_order_market_buy(symbol=SYMBOL, quantity=1e-05)
            assert bought["status"] == "FILLED"
        await client.close_connection()

    run(main)
    client = binance.Client(KEY, SECRET)
    with pytest.raises(binance.BinanceAPIException, match=r"-2010.*insufficient balance"):
        client.order_limit_buy(symbol=SYMBOL, quantity=1_000, price="100")
    with pytest.raises(binance.BinanceAPIException, match="-2011"):
        client.cancel_order(symbol=SYMBOL, orderId=10**6)
    with pytest.raises(binance.BinanceAPIException, match=r"-2010.*immediately match"):
        client.create_order(symbol=SYMBOL, side="BUY", type="LIMIT_MAKER", quantity=1, price=102)
    with pytest.raises(binance.BinanceAPIException, match="-1022"):
        binance.Client(KEY, "wrong").get_account()


def spot(exchange, secret=SECRET):
    socket_url, keys = (
        exchange.http_url.replace("http", "ws"),
        {"api_key": KEY, "api_secret": secret},
    )
    return Spot(
        configuration.ConfigurationRestAPI(**keys, base_path=exchange.http_url),
        configuration.ConfigurationWebSocketAPI(**keys, stream_url=f"{socket_url}/ws-api/v3"),
        configuration.ConfigurationWebSocketStreams(stream_url=socket_url),
    )


def test_binances_own_sdk(exchange, native):
    client = spot(exchange)
    rest, side, kind = client.rest_api, models.NewOrderSideEnum.BUY, models.NewOrderTypeEnum
    assert (
        rest.exchange_info().data().symbols[0].filters[0].actual_instance.tick_size == "0.01000000"
    )

    async def main():
        api, streams = client.websocket_api, client.websocket_streams
        await api.create_connection()
        await streams.create_connection()
        diffs = asyncio.Queue()
        stream = await streams.diff_book_depth(symbol=SYMBOL.lower(), update_speed="100ms")
        stream.on("message", diffs.put_nowait)
        snapshot = (await api.depth(symbol=SYMBOL)).data().result
        sides = [dict(levels(snapshot.bids)), dict(levels(snapshot.asks))]
        placed = await api.order_place(SYMBOL, side, kind.LIMIT_MAKER, price=100.0, quantity=1.0)
        native.order(SYMBOL, "SELL", "2.5", 98)
        while [{p: q for p, q in x.items() if q} for x in sides] != [*map(dict, book_of(native))]:
            if (diff := await diffs.get()).u > snapshot.last_update_id:
                sides = [sides[0] | dict(levels(diff.b)), sides[1] | dict(levels(diff.a))]
        assert rest.get_order(SYMBOL, placed.data().result.order_id).data().status == "FILLED"
        await api.close_connection(close_session=True)
        await streams.close_connection(close_session=True)

    run(main)
    assert rest.new_order(SYMBOL, side, kind.MARKET, quantity=1e-05).data().fills[0].trade_id == 4
    assert rest.ticker24hr(SYMBOL).data().actual_instance.count == 4
    with pytest.raises(errors.BadRequestError, match="insufficient balance"):
        rest.new_order(SYMBOL, side, kind.LIMIT_MAKER, quantity=1_000, price=90)
    with pytest.raises(errors.BadRequestError, match="Unknown order"):
        rest.delete_order(SYMBOL, 10**6)
    with pytest.raises(errors.BadRequestError, match="immediately match"):
        rest.new_order(SYMBOL, side, kind.LIMIT_MAKER, quantity=1, price=102)
    with pytest.raises(errors.BadRequestError, match="Signature"):
        spot(exchange, "wrong").rest_api.get_account()
