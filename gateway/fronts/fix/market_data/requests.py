"""What a MarketDataRequest asks for."""

from typing import Final

from gateway.fronts.fix.wire import tags
from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.values import from_wire
from marketdata.topics import Topic
from protocol.limits import ID_CHARS
from protocol.model.messages import Side

# The values of MDReqRejReason(281).
UNKNOWN_SYMBOL: Final = "0"
DUPLICATE_ID: Final = "1"
TOO_MANY: Final = "2"
_BAD_DEPTH: Final = "5"
_NOT_AGGREGATED: Final = "7"
_BAD_ENTRY_TYPE: Final = "8"
# The values of MDEntryType(269).
ENTRY_TYPES: Final[dict[Side, str]] = {"BUY": "0", "SELL": "1"}
TRADE: Final = "2"
UNSUBSCRIBE: Final = "2"
_DEPTHS: Final = (10, 20, 50)


class RejectionError(Exception):
    def __init__(self, reason: str, text: str) -> None:
        super().__init__(text)
        self.reason = reason


class Request:
    def __init__(self, message: Message) -> None:
        """Raises RejectionError."""
        self.id = message.get(tags.MD_REQ_ID)
        self.route = message.return_route()
        self.symbols = list(dict.fromkeys(map(from_wire, message.every(tags.SYMBOL))))
        self.is_subscription = message.get(tags.SUBSCRIPTION_REQUEST_TYPE) == "1"
        self.is_incremental = message.get(tags.MD_UPDATE_TYPE) != "0"
        self.depth = message.count(tags.MARKET_DEPTH)  # 0 is the whole book
        types = set(message.every(tags.MD_ENTRY_TYPE))
        self.sides = [side for side, entry_type in ENTRY_TYPES.items() if entry_type in types]
        self.has_trades = TRADE in types
        if not types or types - {*ENTRY_TYPES.values(), TRADE}:
            raise RejectionError(_BAD_ENTRY_TYPE, "each MDEntryType(269) must be 0, 1 or 2")
        if not 0 <= self.depth <= _DEPTHS[-1]:
            raise RejectionError(_BAD_DEPTH, f"MarketDepth(264) must be 0 to {_DEPTHS[-1]}")
        if message.get(tags.AGGREGATED_BOOK) == "N":
            raise RejectionError(_NOT_AGGREGATED, "AggregatedBook(266) must be Y")
        if not self.symbols or max(map(len, self.symbols)) > ID_CHARS:
            raise RejectionError(
                UNKNOWN_SYMBOL, f"a Symbol(55) of 1 to {ID_CHARS} characters is required"
            )
        if self.is_subscription and not self.is_incremental:
            # A whole book at each change would be unbounded work.
            self.depth = self.depth or _DEPTHS[-1]

    def book_topic(self, symbol: str) -> Topic:
        if not self.depth:
            return Topic(symbol, "l3")
        return Topic(symbol, "l2", next(each for each in _DEPTHS if each >= self.depth))

    def topics(self, symbol: str) -> list[Topic]:
        book = [self.book_topic(symbol)] if self.sides else []
        return [*book, Topic(symbol, "trades")] if self.has_trades else book
