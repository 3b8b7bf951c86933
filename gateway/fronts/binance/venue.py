"""The exchange, as this front's endpoints reach it. Its methods raise RefusalError."""

import math
from collections.abc import Callable
from typing import Any

import trio
from msgspec.structs import replace

from gateway.fronts import queries
from gateway.fronts.binance.keys import Trader
from gateway.fronts.binance.shared_reads import SharedReads
from gateway.fronts.binance.user_channel import UserChannel
from gateway.fronts.queries import Answer
from gateway.upstream.followed_streams import FollowedStreams
from marketdata.topics import Topic
from protocol.errors import UNAVAILABLE, RefusalError
from protocol.limits import BINANCE_USERS, PAGE_ROWS, PART_ROWS
from protocol.model.access import ANONYMOUS
from protocol.model.commands import (
    HistoryKind,
    Query,
    QueryHistory,
    QueryInstruments,
    QueryTicker,
)
from protocol.server.clients import Front

NEVER_MS = 2**61
_RECENT_S = 1.0
_IDLE_S = 60.0
_TICKER_ROWS = 10  # cost the matcher as much as one ticker
_RETRIES = 2  # of a query that has waited for the history, all within a request's time


def history(kind: HistoryKind, symbol: str, limit: int, user: str = "") -> QueryHistory:
    """For the newest rows. Set its other fields afterwards."""
    return QueryHistory(0, "q", kind, user, symbol, "", None, "", 0, NEVER_MS, None, limit, False)


class Venue:
    def __init__(self, front: Front, forward: Callable[[], None], streams: FollowedStreams) -> None:
        self.port = front.port
        self.streams = streams
        self.shared = SharedReads()
        self._front = front
        self._forward = forward
        self._channels: dict[Trader, UserChannel] = {}
        self._instruments: dict[str, Answer] = {}
        self._instruments_read_s = -math.inf

    def require_link(self) -> None:
        if not self.port.links_up:
            raise RefusalError(UNAVAILABLE.code, UNAVAILABLE.message)

    async def ask(self, query: Query) -> Answer:
        """The caller has checked who may see the answer."""
        self.require_link()
        return await queries.ask(self._front, self._forward, ANONYMOUS, query)

    def open_channel(self, trader: Trader) -> UserChannel:
        self.require_link()
        return UserChannel(self._front, self._forward, trader)

    def channel_of(self, trader: Trader) -> UserChannel:
        """For the user's orders. Each user has a turn of their own in the matcher."""
        self.require_link()
        channel = self._channels.get(trader)
        if channel is None or channel.is_lost:
            if channel is not None:
                self._channels.pop(trader).close()
            if len(self._channels) >= BINANCE_USERS:
                raise RefusalError("TOO_MANY_USERS", f"the limit is {BINANCE_USERS} at a time")
            channel = self._channels[trader] = self.open_channel(trader)
        return channel

    def close_idle_channels(self) -> None:
        for trader, channel in list(self._channels.items()):
            if channel.is_idle() and trio.current_time() - channel.used_s > _IDLE_S:
                self._channels.pop(trader).close()

    async def instruments(self) -> dict[str, Answer]:
        async def read() -> dict[str, Answer]:
            rows = (await self.ask(QueryInstruments(0, "q")))["instruments"]
            self.shared.charge(len(rows))
            self._instruments = {row["symbol"]: row for row in rows}
            self._instruments_read_s = trio.current_time()
            return self._instruments

        return await self.shared.get("instruments", read)

    async def recent_instruments(self, *symbols: str) -> dict[str, Answer]:
        """They may be a second old, unless one of those symbols is missing."""
        is_recent = trio.current_time() - self._instruments_read_s < _RECENT_S
        if is_recent and all(each in self._instruments for each in symbols):
            return self._instruments
        return await self.instruments()

    async def instrument(self, symbol: str) -> Answer:
        found = (await self.recent_instruments(symbol)).get(symbol)
        if found is None:
            raise RefusalError("UNKNOWN_SYMBOL", f"symbol {symbol} is not listed")
        return found

    async def tickers(self, symbols: list[str]) -> list[Answer]:
        async def read() -> list[Answer]:
            found = []
            for symbol in symbols:
                found.append(await self.ask(QueryTicker(0, "q", symbol)))
                self.shared.charge(_TICKER_ROWS)
            return found

        return await self.shared.get(("tickers", *symbols), read)

    async def snapshot(self, topic: Topic) -> Any:
        self.require_link()
        return await self.shared.get(topic, lambda: self.streams.snapshot(topic))

    async def rows(self, query: QueryHistory) -> list[Answer]:
        """As many pages as its limit takes, oldest first."""
        rows: list[Answer] = []
        cursor, most = None, PART_ROWS if query.user else PAGE_ROWS
        while left := query.limit - len(rows):
            page = await self._page(replace(query, cursor=cursor, limit=min(left, most)))
            rows += page["rows"]
            if "next" not in page:
                break
            time_ms, _, row_id = page["next"].partition(":")
            cursor = int(time_ms), int(row_id)
        return rows if query.oldest_first else rows[::-1]

    async def rows_if_kept(self, query: QueryHistory) -> list[Answer] | None:
        """None if the exchange keeps no history."""
        try:
            return await self.rows(query)
        except RefusalError as error:
            if error.code != "NO_HISTORY":
                raise
            return None

    async def public_rows(self, query: QueryHistory) -> list[Answer] | None:
        """Likewise."""

        async def read() -> list[Answer] | None:
            rows = await self.rows_if_kept(query)
            self.shared.charge(len(rows or ()))
            return rows

        return await self.shared.get(repr(query), read)

    async def _page(self, query: QueryHistory) -> Answer:
        for _ in range(_RETRIES):
            try:
                return await self.ask(query)
            except RefusalError as error:
                if error.code != "HISTORY_BEHIND":
                    raise
        return await self.ask(query)
