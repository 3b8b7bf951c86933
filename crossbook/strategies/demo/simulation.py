"""Puts makers and takers into each market that is open and follows no real one."""

import contextlib
import logging
from collections.abc import Callable
from random import Random

import trio

from crossbook import Client, Instrument, OrderStatus, RefusedError
from crossbook.strategies.demo import past
from crossbook.strategies.demo.traders import Maker, take
from crossbook.strategies.demo.value import Value

log = logging.getLogger(__name__)
MAKERS = tuple(f"demo-maker-{number}" for number in (1, 2, 3))
TAKERS = tuple(f"demo-taker-{number}" for number in (1, 2))
_MOST_MARKETS = 8
_MOVE_S = 0.1
_LOOK_S = 1.0
_FUNDS = 10**9


class Simulation:
    def __init__(self, client: Client, seed: int) -> None:
        """The client must cancel on disconnect, so that no quote outlives the traders."""
        self._client = client
        self._seed = seed
        self._markets: dict[str, trio.CancelScope] = {}
        self._makers: set[Maker] = set()

    async def run(self, on_ready: Callable[[], None]) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._forget_finished_quotes)
            await self._follow_listings(nursery)
            if not self._markets:
                log.warning("no market is open for simulated traders yet")
            on_ready()
            while True:
                await trio.sleep(_LOOK_S)
                with contextlib.suppress(RefusedError):
                    await self._follow_listings(nursery)

    async def _follow_listings(self, nursery: trio.Nursery) -> None:
        for instrument in await self._client.instruments():
            symbol = instrument.symbol
            if instrument.feed_date and symbol in self._markets:
                self._markets.pop(symbol).cancel()
                for user in MAKERS:
                    await self._client.cancel_all(symbol, user=user)
            elif self._should_join(instrument):
                book = await self._client.book(symbol, 1)
                await self._fund(instrument)
                value = Value(instrument, book.last_price, self._random(symbol))
                if book.last_price is None:
                    await self._give_past(instrument, book.timestamp)
                self._markets[symbol] = await nursery.start(self._trade, value)

    def _should_join(self, instrument: Instrument) -> bool:
        is_open = instrument.phase in ("CONTINUOUS", "CALL_AUCTION") and not instrument.feed_date
        has_room = len(self._markets) < _MOST_MARKETS
        return is_open and has_room and instrument.symbol not in self._markets

    async def _give_past(self, instrument: Instrument, now_ms: int) -> None:
        random = self._random(instrument.symbol, "past")
        candles = past.candles(Value(instrument, None, random), now_ms, random)
        with contextlib.suppress(RefusedError):  # it has one, or the token is not an admin's
            await self._client.admin.import_candles(instrument.symbol, candles)

    async def _fund(self, instrument: Instrument) -> None:
        for user in MAKERS + TAKERS:
            account = await self._client.account(user=user, shard=instrument.shard)
            for asset in (instrument.base, instrument.quote):
                if account.funded and asset not in account.balances:
                    await self._client.admin.deposit(user, asset, _FUNDS, shard=instrument.shard)

    async def _trade(self, value: Value, task_status: trio.TaskStatus[trio.CancelScope]) -> None:
        client, symbol = self._client, value.instrument.symbol
        makers = [Maker(client, user, value, self._random(symbol, user)) for user in MAKERS]
        self._makers.update(makers)
        async with trio.open_nursery() as nursery:
            for maker in makers:
                await maker.requote()
                nursery.start_soon(maker.run)
            for user in TAKERS:
                nursery.start_soon(take, client, user, value, self._random(symbol, user))
            task_status.started(nursery.cancel_scope)
            while True:
                await trio.sleep(_MOVE_S)
                value.move()
        self._makers.difference_update(makers)

    async def _forget_finished_quotes(self) -> None:
        async for report in self._client.reports():
            if isinstance(report, OrderStatus) and report.status in ("FILLED", "CANCELED"):
                for maker in self._makers:
                    maker.quotes.pop(report.order_id, None)

    def _random(self, *names: str) -> Random:
        return Random(" ".join([str(self._seed), *names]))
