import asyncio
from decimal import Decimal

import anyio
import pytest

from crossbook import (
    BlockingClient,
    Cancellation,
    Client,
    DisconnectedError,
    Fill,
    MarketData,
    OrderStatus,
    RefusedError,
)

pytestmark = pytest.mark.usefixtures("no_history")


def under_both(test):
    @pytest.mark.parametrize("backend", ["trio", "asyncio"])
    def run(crossbook_exchange, backend):
        anyio.run(test, crossbook_exchange, backend=backend)

    return run


def in_thread(call, *arguments):
    return anyio.to_thread.run_sync(call, *arguments)


@under_both
async def test_requests_and_their_results(exchange):
    async with Client.connect(exchange.address, user="ann") as client:
        ask = await client.order("BTCUSDT", "SELL", Decimal(2), Decimal("1E+2"))
        bid = await client.order("BTCUSDT", "BUY", "0.5", user="bob")
        assert (bid.status, bid.avg_price) == ("FILLED", 100)
        assert [(fill.order_id, fill.fee) for fill in bid.fills] == [
            (bid.order_id, Decimal("0.0005"))
        ]
        assert (await client.book("BTCUSDT")).asks[0].quantity == Decimal("1.5")
        assert [each.order_id for each in await client.open_orders()] == [ask.order_id]
        assert (await client.status(ask.order_id)).quantity_ahead == 0
        assert (await client.instruments())[0].tick == Decimal("0.01")
        assert (await client.cancel(ask.order_id)).canceled_quantity == Decimal("1.5")
        async for report in client.reports():
            if isinstance(report, Cancellation):
                break
        assert report.order_id == ask.order_id


@under_both
async def test_a_repeat_and_a_cancelled_rest_say_so(exchange):
    exchange.seed("BTCUSDT", asks=[(100, 1)])
    async with Client.connect(exchange.address, user="ann") as client:
        first, again = [await client.order("BTCUSDT", "BUY", 3, order_id="a") for _ in range(2)]
    assert (first.is_repeat, first.reason, len(first.fills)) == (False, "UNFILLED", 1)
    assert (again.is_repeat, again.filled_quantity, again.fills) == (True, 1, ())


@under_both
async def test_a_refusal_is_raised_plainly(exchange):
    with pytest.raises(RefusedError) as caught:
        async with Client.connect(exchange.address, user="ann") as client:
            await client.order("NOPE", "BUY", 1, 1)
    assert caught.value.code == "UNKNOWN_SYMBOL"
    assert len(exchange.received("LOGOUT")) == 1


@under_both
async def test_a_displaced_client_stops(exchange):
    async with (
        Client.connect(exchange.address, session="s") as first,
        Client.connect(exchange.address, session="s") as second,
    ):
        with pytest.raises(DisconnectedError, match="SESSION_REPLACED"):
            await first.next_report()
        assert await second.instruments()


@under_both
async def test_a_client_gives_up_on_an_exchange_that_stays_away(exchange):
    async with Client.connect(exchange.address, reconnect_timeout=0.1) as client:
        with exchange.outage("gateway"), pytest.raises(DisconnectedError, match="refused"):
            await client.book("BTCUSDT")


@under_both
async def test_cancelled_reads_and_dropped_connections_lose_no_report(exchange):
    async def place():
        for number in range(200):
            if number % 50 == 25:
                await in_thread(exchange.drop_after_next_order)
            await client.order("BTCUSDT", "BUY", 1, 1, order_id=str(number))

    heard, cancelled = [], 0
    async with (
        Client.connect(exchange.address, user="a") as client,
        anyio.create_task_group() as tasks,
    ):
        tasks.start_soon(place)
        while len(heard) < 200:
            with anyio.move_on_after(cancelled % 3 / 5_000) as waiting:
                heard.append((await client.next_report()).order_id)
            cancelled += waiting.cancelled_caught
    assert (heard, cancelled > 0) == ([str(number) for number in range(200)], True)


@under_both
async def test_a_live_book_comes_back_after_a_restart(exchange):
    for price, address in enumerate([exchange.market_data_address, exchange.ws_url], 1):
        async with MarketData.connect(address) as market:
            book = await market.book("BTCUSDT", "l3")
            await market.subscribe("BTCUSDT", "l3")
            await in_thread(exchange.restart_matcher)
            await in_thread(exchange.seed, "BTCUSDT", [(price, 1)])
            while len(book.bids()) < price:
                await market.next_update()
            assert (book.stale, book.best_bid.price) == (False, price)


@under_both
async def test_an_exception_in_on_change_closes_the_client(exchange):
    async def watch():
        async with MarketData.connect(exchange.market_data_address) as market:
            await market.book("BTCUSDT", on_change=lambda book: book.bids() and 1 / 0)
            await in_thread(exchange.seed, "BTCUSDT", [(1, 1)])
            await market.next_update()

    with pytest.raises(ZeroDivisionError):
        await watch()


def test_asyncio_can_open_use_and_close_a_client_in_different_tasks(crossbook_exchange):
    """As the cells of a notebook do, and the fixtures of pytest-asyncio."""

    async def time_out_and_then_read():
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(client.next_report(), 0.01)
        await asyncio.gather(*(client.order("BTCUSDT", "BUY", 1, price) for price in (1, 2)))
        return await asyncio.wait_for(client.next_report(), 30)

    connecting = Client.connect(crossbook_exchange.address, user="ann")
    with asyncio.Runner() as loop:
        client = loop.run(connecting.__aenter__())
        assert isinstance(loop.run(time_out_and_then_read()), OrderStatus)
        loop.run(connecting.__aexit__(None, None, None))
        assert asyncio.all_tasks(loop.get_loop()) == set()


def test_a_named_session_gets_what_its_last_run_left_unread(crossbook_exchange):
    exchange = crossbook_exchange
    with BlockingClient(exchange.address, user="ann", session="s") as client:
        client.order("BTCUSDT", "SELL", 1, 100)
        assert [each.status for each in client.reports(timeout=0)] == ["PENDING"]
    exchange.client("bob").order("BTCUSDT", "BUY", 1)
    with exchange.outage("gateway"):
        exchange.restart_matcher()
    with BlockingClient(exchange.address, session="s") as client:
        assert isinstance(client.next_report(), Fill)
    with BlockingClient(exchange.address, session="s") as client:
        assert [each.status for each in client.reports(timeout=0)] == ["FILLED"]
    with pytest.raises(DisconnectedError, match="CLOSED"):
        client.book("BTCUSDT")
