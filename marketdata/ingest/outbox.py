"""One symbol's day on its way to the matcher, in batches that say where they belong."""

from collections.abc import Iterable
from zlib import crc32

import msgspec

from marketdata.ingest.boards import Board, price_text
from marketdata.ingest.ticks import date_text
from marketdata.ingest.uplink import Uplink
from protocol import feed
from protocol.errors import OperatingError
from protocol.feed import FeedStep
from protocol.messages import FeedAck

BATCH_WEIGHT = 2_000
_encode = msgspec.msgpack.Encoder().encode


def digest_of(steps: Iterable[FeedStep], earlier: int) -> int:
    """Goes on from that of the earlier steps, so it is the same however they were batched."""
    return crc32(b"".join(map(_encode, steps)), earlier)


class Outbox:
    def __init__(self, uplink: Uplink, board: Board, date: int) -> None:
        self.symbol = board.instrument.symbol
        self.date = date
        self.position = 0
        self.digest = 0
        self.steps: list[FeedStep] = []
        self._uplink = uplink
        self._board = board

    async def start(self, previous_close: int, restart: bool) -> FeedAck:
        """The matcher turns to this day, unless it is on a later one."""
        request = {
            "symbol": self.symbol,
            "date": self.date,
            "tick": self._board.instrument.tick,
            "previousClose": price_text(previous_close),
            "restart": restart,
        }
        standing = await self._uplink.ask("FEED_START", request)
        self.position, self.digest = standing.position, standing.digest
        return standing

    def too_early(self, standing: FeedAck) -> OperatingError:
        return OperatingError(
            f"{self.symbol} has been fed {date_text(standing.date)}, so {date_text(self.date)} is "
            "too early: pass --restart to set the day back"
        )

    async def flush(self, clock_ms: int = 0) -> None:
        steps, self.steps = self.steps, []
        start = weight = 0
        for end, step in enumerate(steps, start=1):
            weight += feed.weight(step)
            if weight >= BATCH_WEIGHT and end < len(steps):
                await self._send(steps[start:end], weight, 0)
                start, weight = end, 0
        if steps or clock_ms:
            await self._send(steps[start:], weight, clock_ms)

    async def _send(self, steps: list[FeedStep], weight: int, clock_ms: int) -> None:
        position, self.digest = self.position, digest_of(steps, self.digest)
        self.position += len(steps)
        where = {"symbol": self.symbol, "date": self.date, "position": position}
        batch = {**where, "digest": self.digest, "clock": clock_ms, "steps": steps}
        await self._uplink.post("FEED_BATCH", batch, weight + 1)
