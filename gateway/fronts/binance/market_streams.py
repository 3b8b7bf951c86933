"""The public streams. Each is made once, however many sockets listen to it."""

import contextlib
import re
from collections.abc import AsyncIterator, Callable

import orjson
import trio

from gateway.fronts.binance import tickers, trades
from gateway.fronts.binance.amounts import written
from gateway.fronts.binance.depth import PERIODS_MS, Depth
from gateway.fronts.binance.intervals import INTERVALS
from gateway.fronts.binance.kline_stream import KlineStream
from gateway.fronts.binance.params import Params
from gateway.fronts.binance.shared_tasks import SharedTasks
from gateway.fronts.binance.venue import Venue
from gateway.fronts.queries import Answer
from marketdata.messages import L1Update, TradePush, TradesSnapshot, Update
from marketdata.topics import DEEPEST, Topic
from protocol.errors import RefusalError
from protocol.net.clock import wall_ms
from protocol.net.tasks import running

Listener = Callable[[bytes], None]
Source = contextlib.AbstractAsyncContextManager[None]
_DEPTH = re.compile("depth(5|10|20)?(?:@(100|1000)ms)?")
_TICKERS = {
    "ticker": tickers.day_event,
    "miniTicker": tickers.mini_event,
    "avgPrice": tickers.average_event,
}
_TRADES = {"trade": trades.single, "aggTrade": trades.aggregate}
_OF_ALL = {"!ticker@arr": "ticker", "!miniTicker@arr": "miniTicker"}
_DEFAULT_LEVELS = 100
_BOOK_LINGER_S = 60.0  # so that a client may take its snapshot first, and subscribe afterwards
_TICKER_S = 1.0
_KLINE_S = 0.25


class Stream:
    def __init__(self) -> None:
        self.listeners: list[Listener] = []
        self.state = b""  # its last event, if that tells a new listener all there is to know

    def emit(self, event: object) -> None:
        self._send(orjson.dumps(event))

    def emit_state(self, event: object) -> None:
        self.state = orjson.dumps(event)
        self._send(self.state)

    def _send(self, event: bytes) -> None:
        for listener in self.listeners:
            listener(event)


class MarketStreams:
    def __init__(self, venue: Venue, tasks: SharedTasks) -> None:
        self._venue = venue
        self._tasks = tasks

    async def depth(self, params: Params) -> object:
        symbol, limit = params.symbol(), params.limit(_DEFAULT_LEVELS, DEEPEST)
        await self._venue.instrument(symbol)
        async with self._book(symbol) as book:
            # This costs the matcher little, and arrives behind every change to the book so far.
            await self._venue.snapshot(Topic(symbol, "status"))
            return book.snapshot(limit)

    @contextlib.asynccontextmanager
    async def listening(self, name: str, listener: Listener) -> AsyncIterator[None]:
        """Nothing that happens once the block has begun is missed. Raises RefusalError."""
        symbol, kind = await self._parsed(name)

        @contextlib.asynccontextmanager
        async def opened() -> AsyncIterator[Stream]:
            stream = Stream()
            async with self._source(symbol, kind, stream):
                yield stream

        async with self._tasks.using((symbol, kind), opened) as stream:
            if stream.state:
                listener(stream.state)
            stream.listeners.append(listener)
            try:
                yield
            finally:
                stream.listeners.remove(listener)

    async def _parsed(self, name: str) -> tuple[str, str]:
        """The symbol, which is empty for all of them, and the kind of stream."""
        if name in _OF_ALL:
            return "", _OF_ALL[name]
        written_symbol, _, kind = name.partition("@")
        for read in (self._venue.recent_instruments, self._venue.instruments):
            for symbol in await read():
                if symbol.lower() == written_symbol.lower():
                    return symbol, kind.removesuffix("@1000ms")
        raise RefusalError("UNKNOWN_SYMBOL", f"stream {name:.100} is of no listed symbol")

    def _source(self, symbol: str, kind: str, stream: Stream) -> Source:
        if kind in _TRADES:
            return self._trades(symbol, kind, stream)
        if kind in _TICKERS:
            return self._tickers(symbol, _TICKERS[kind], stream)
        if kind == "bookTicker":
            return self._best_prices(symbol, stream)
        if kind.startswith("kline_") and kind.removeprefix("kline_") in INTERVALS:
            return self._klines(symbol, kind.removeprefix("kline_"), stream)
        if found := _DEPTH.fullmatch(kind):
            period_ms = int(found[2] or PERIODS_MS[-1])
            if found[1]:
                return self._best_levels(symbol, int(found[1]), period_ms, stream)
            return self._diffs(symbol, period_ms, stream)
        raise RefusalError("UNKNOWN_TYPE", f"streams of the kind @{kind:.100} are not served")

    def _book(self, symbol: str) -> contextlib.AbstractAsyncContextManager[Depth]:
        @contextlib.asynccontextmanager
        async def followed() -> AsyncIterator[Depth]:
            book = Depth(symbol)
            async with self._venue.streams.following(Topic(symbol, "l2", DEEPEST), book.take):
                yield book

        return self._tasks.using(symbol, followed, _BOOK_LINGER_S)

    @contextlib.asynccontextmanager
    async def _diffs(self, symbol: str, period_ms: int, stream: Stream) -> AsyncIterator[None]:
        async with self._book(symbol) as book:
            diffs = book.diffs[period_ms]
            diffs.emit = stream.emit
            try:
                async with _every(period_ms / 1_000, lambda: diffs.flush(book.last_id)):
                    yield
            finally:
                if diffs.emit == stream.emit:  # or a new listener's stream has it by now
                    diffs.emit = None

    @contextlib.asynccontextmanager
    async def _best_levels(
        self, symbol: str, levels: int, period_ms: int, stream: Stream
    ) -> AsyncIterator[None]:
        async with self._book(symbol) as book:
            stream.emit_state(book.best(levels))
            async with _every(period_ms / 1_000, lambda: stream.emit_state(book.best(levels))):
                yield

    def _best_prices(self, symbol: str, stream: Stream) -> Source:
        sent: Answer = {}

        def take(update: Update) -> None:
            assert isinstance(update, L1Update)
            quotes = update.bid_price, update.bid_quantity, update.ask_price, update.ask_quantity
            best = dict(zip("bBaA", map(written, quotes), strict=True))
            if best != sent:
                sent.update(best)
                stream.emit_state({"u": update.seq, "s": symbol} | best)

        return self._venue.streams.following(Topic(symbol, "l1"), take)

    def _trades(self, symbol: str, kind: str, stream: Stream) -> Source:
        last_id = 0

        def take(update: Update) -> None:
            """After a break, the snapshot has the last of the trades that were missed."""
            nonlocal last_id
            assert isinstance(update, TradePush | TradesSnapshot)
            known: list[trades.Trade] = (
                [update] if isinstance(update, TradePush) else [*update.trades]
            )
            for trade in known:
                if int(trade.trade_id) > last_id:
                    stream.emit({"e": kind, "E": wall_ms(), "s": symbol} | _TRADES[kind](trade))
            last_id = int(known[-1].trade_id) if known else 0

        return self._venue.streams.following(Topic(symbol, "trades"), take)

    @contextlib.asynccontextmanager
    async def _klines(self, symbol: str, interval: str, stream: Stream) -> AsyncIterator[None]:
        source, follow = KlineStream(symbol, INTERVALS[interval]), self._venue.streams.following

        def publish() -> None:
            for event in source.events(wall_ms()):
                stream.emit_state(event)

        async with (
            follow(Topic(symbol, "status"), source.take),
            follow(Topic(symbol, "candles", 0, INTERVALS[interval].made_of), source.take),
        ):
            publish()
            async with _every(_KLINE_S, publish):
                yield

    def _tickers(
        self, symbol: str, shape: Callable[[Answer, int], Answer], stream: Stream
    ) -> Source:
        async def publish() -> None:
            while True:
                with contextlib.suppress(RefusalError):
                    symbols = [symbol] if symbol else list(await self._venue.recent_instruments())
                    events = [shape(x, wall_ms()) for x in await self._venue.tickers(symbols)]
                    stream.emit_state(events[0] if symbol else events)
                await trio.sleep(_TICKER_S)

        return running(publish)


def _every(period_s: float, act: Callable[[], None]) -> Source:
    async def repeat() -> None:
        while True:
            await trio.sleep(period_s)
            act()

    return running(repeat)
