"""One symbol of one request: what the client has been told, and the messages that update it."""

from decimal import Decimal
from itertools import islice
from typing import Final

from gateway.fronts.fix.market_data.requests import ENTRY_TYPES, TRADE, Request
from gateway.fronts.fix.market_data.streams import Stream, Trade
from gateway.fronts.fix.session.outbox import Outbox
from gateway.fronts.fix.wire import msg_types, tags
from gateway.fronts.fix.wire.values import time_text, to_wire
from gateway.fronts.fix.wire.writing import field, fields
from marketdata.topics import Topic
from protocol.model.messages import Side

_Levels = dict[tuple[Side, Decimal], tuple[Decimal, int]]  # quantity and orders, by side and price
# The values of MDUpdateAction(279).
_NEW: Final = "0"
_CHANGE: Final = "1"
_DELETE: Final = "2"
_ENTRIES_A_REFRESH: Final = 1_000


class View:
    def __init__(self, request: Request, symbol: str, outbox: Outbox) -> None:
        self.request = request
        self.topics = request.topics(symbol)
        self.awaited = set(self.topics)  # for the images that its snapshot is made from
        self.has_begun = False
        self._symbol = field(tags.SYMBOL, to_wire(symbol))
        self._heading = request.route + field(tags.MD_REQ_ID, request.id)
        self._outbox = outbox
        self._told: _Levels = {}

    def refresh(self, streams: dict[Topic, Stream]) -> None:
        request = self.request
        book, tape = streams[self.topics[0]], streams[self.topics[-1]]
        if not self.has_begun:
            self.has_begun, self._told = True, self._levels(book)
            return self._snapshot([tape.last_trade] if tape.last_trade else [])
        entries = self._changes(book)
        if not request.is_incremental:
            return self._snapshot(tape.trades) if entries or tape.trades else None
        entries = [self._entry(_NEW, TRADE, _trade(each)) for each in tape.trades] + entries
        for at in range(0, len(entries), _ENTRIES_A_REFRESH):
            part = entries[at : at + _ENTRIES_A_REFRESH]
            self._send(msg_types.MARKET_DATA_INCREMENTAL_REFRESH, "", part)
        return None

    def _levels(self, stream: Stream) -> _Levels:
        return {
            (side, level.price): (level.quantity, level.order_count)
            for side in self.request.sides
            for level in islice(stream.book.levels(side), self.request.depth or None)
        }

    def _changes(self, stream: Stream) -> list[str]:
        """Deletes come first, so that the client never has more levels than it asked for."""
        told, now = self._told, {}
        if stream.touched is None:
            now = self._levels(stream)
            keys = list(told | now)
        else:
            keys = [key for key in stream.touched if key[0] in self.request.sides]
            for key in keys:
                if level := stream.book.level(*key):
                    now[key] = level.quantity, level.order_count
        deletes, others = [], []
        for key in keys:
            entry_type, size = ENTRY_TYPES[key[0]], now.get(key)
            if size is None and key in told:
                del told[key]
                deletes.append(self._entry(_DELETE, entry_type, _price(key[1])))
            elif size is not None and size != told.get(key):
                action, told[key] = _CHANGE if key in told else _NEW, size
                others.append(self._entry(action, entry_type, _level(key[1], size)))
        if not self.request.is_incremental and stream.touched is None:
            self._told = now  # best first, as a snapshot lists them
        return deletes + others

    def _snapshot(self, trades: list[Trade]) -> None:
        entries = [
            field(tags.MD_ENTRY_TYPE, ENTRY_TYPES[side]) + _level(price, size)
            for (side, price), size in self._told.items()
        ]
        entries += [field(tags.MD_ENTRY_TYPE, TRADE) + _trade(each) for each in trades]
        self._send(msg_types.MARKET_DATA_SNAPSHOT, self._symbol, entries)

    def _entry(self, action: str, entry_type: str, rest: str) -> str:
        head = fields({tags.MD_UPDATE_ACTION: action, tags.MD_ENTRY_TYPE: entry_type})
        return head + self._symbol + rest

    def _send(self, msg_type: str, symbol: str, entries: list[str]) -> None:
        count = field(tags.NO_MD_ENTRIES, str(len(entries)))
        self._outbox.send_once(msg_type, self._heading + symbol + count + "".join(entries))


def _price(price: Decimal) -> str:
    return field(tags.MD_ENTRY_PX, f"{price:f}")


def _level(price: Decimal, size: tuple[Decimal, int]) -> str:
    rest = {tags.MD_ENTRY_SIZE: f"{size[0]:f}", tags.NUMBER_OF_ORDERS: str(size[1])}
    return _price(price) + fields(rest)


def _trade(trade: Trade) -> str:
    date, _, time = time_text(trade.trade_time).partition("-")
    rest = {
        tags.MD_ENTRY_SIZE: f"{trade.quantity:f}",
        tags.MD_ENTRY_DATE: date,
        tags.MD_ENTRY_TIME: time,
    }
    return _price(trade.price) + fields(rest)
