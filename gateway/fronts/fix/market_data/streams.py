"""What one session has of one of the gateway's streams."""

from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from marketdata.messages import L3Event, L3Snapshot, PastTrade, TradePush, TradesSnapshot, Update
from marketdata.rebuilding.local_book import LocalBook
from protocol.model.messages import Side

Trade = PastTrade[Decimal] | TradePush[Decimal]


class Stream:
    def __init__(self) -> None:
        self.book = LocalBook()
        self.last_trade: Trade | None = None
        # Since its views were last refreshed.
        self.trades: list[Trade] = []
        self.touched: dict[tuple[Side, Decimal], None] | None = {}  # None is any level
        self._parts: L3Snapshot[Any] | None = None

    def apply(self, update: Update) -> bool:
        """False for a part of a snapshot that is not yet whole."""
        if isinstance(update, TradePush):
            self.trades.append(update)
            self.last_trade = update
        elif isinstance(update, TradesSnapshot):
            self.last_trade = update.trades[-1] if update.trades else None
        elif isinstance(update, L3Snapshot):
            return self._take_part(update)
        else:
            self.book.apply(update)
            if not isinstance(update, L3Event):
                self.touched = None
            elif self.touched is not None:
                self.touched[update.side, update.price] = None
        return True

    def interrupt(self) -> None:
        self._parts = None

    def refreshed(self) -> None:
        self.trades, self.touched = [], {}

    def _take_part(self, part: L3Snapshot[Any]) -> bool:
        whole = self._parts = self._parts or replace(part, bids=[], asks=[])
        whole.bids += part.bids
        whole.asks += part.asks
        if part.last:
            self.book.apply(whole)
            self._parts = self.touched = None
        return part.last
