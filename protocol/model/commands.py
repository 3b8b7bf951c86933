"""Requests, once understood: what the matcher runs, and what its journal stores.

This is a stored format. Commands are encoded as arrays, with trailing defaults left out: never
change a tag, a default or the order of fields, and add a field only at the end, with a default.
"""

from typing import Annotated, Any, Literal

import orjson
from msgspec import Meta, Struct

from protocol.errors import Code
from protocol.limits import ECHO_CHARS, ID_CHARS, INCREMENT_DECIMALS, NUMBER_CHARS
from protocol.model.feed import PRICE_DECIMALS, Cursor, DayMs, FeedAction, Signal
from protocol.model.hours import Phase
from protocol.model.instruments import Instrument
from protocol.model.messages import Side, Status
from protocol.model.order_commands import Amend, Cancel, Place

Id = Annotated[str, Meta(min_length=1, max_length=ID_CHARS)]
OptionalId = Annotated[str, Meta(max_length=ID_CHARS)]
# Decimals stay text until the engine, which alone knows the tick and the lot.
Number = Annotated[str, Meta(max_length=NUMBER_CHARS)]
Count = Annotated[int, Meta(ge=0, lt=2**62)]
Text = Annotated[str, Meta(max_length=16 * ECHO_CHARS)]

OrderType = Literal["LIMIT", "MARKET", "STOP", "STOP_LIMIT", "TAKE_PROFIT", "TAKE_PROFIT_LIMIT"]
MarketType = Literal["IOC", "BEST5_IOC", "BEST5_LIMIT", "OPPOSITE_BEST", "OWN_BEST"]
TimeInForce = Literal["GTC", "IOC", "FOK", "DAY", "GTD"]
SelfTrade = Literal["ALLOW", "CANCEL_TAKER", "CANCEL_MAKER", "CANCEL_BOTH"]
HistoryKind = Literal["trades", "fills", "orders", "transfers", "candles", "actions"]


class Instructions(Struct, array_like=True, omit_defaults=True, gc=False, frozen=True):
    """All that sets an order apart from a plain limit order."""

    order_type: OrderType = "LIMIT"
    market_type: MarketType = "IOC"
    time_in_force: TimeInForce = "GTC"
    expire_time: Count = 0
    post_only: bool = False
    hidden: bool = False
    display_quantity: Number = ""
    stop_price: Number = ""
    self_trade: SelfTrade = "ALLOW"
    trailing_delta: Count = 0  # in basis points
    quote_quantity: Number = ""  # of a market order, in place of its quantity
    pair_id: OptionalId = ""  # the client's name for the pair that the order is a leg of


class Row(Struct, array_like=True, omit_defaults=True, gc=False):
    """Encoded by position, under the rules above."""


class Command(Row):
    client: Count  # the connection, as its gateway numbers them
    msg_id: OptionalId  # echoed on the answer


class Connect(Command, tag=1):
    """Precedes a connection's first write, and says whom it may act for (None: anyone)."""

    identity: OptionalId
    users: list[str] | None
    host: OptionalId = ""


class Disconnect(Command, tag=2):
    """The link's reports after number `delivered` did not reach this connection."""

    delivered: Count


class Logon(Command, tag=3):
    session: OptionalId = ""
    last_seq: Count | None = None
    cancel_on_disconnect: bool = False
    later_seqs: tuple[Count | None, ...] = ()  # of shards 1 and up, for the gateway to hand out


class EndSession(Command, tag=4):
    pass


class AckReports(Command, tag=5):
    seq: Count
    shard: Count = 0


class Echo(Command, tag=6):
    """A ready answer that waits its turn among the others. Only version 1 journalled it."""

    msg_type: Id
    data: dict[str, Any] | Text  # version 1 stored it as JSON

    def fields(self) -> dict[str, Any]:
        return self.data if isinstance(self.data, dict) else dict(orjson.loads(self.data))


class RefuseOrder(Command, tag=7):
    """An order refused at the door. Only the matcher knows whether its id is another order's."""

    order_id: Text
    code: Code
    message: Text
    symbol: OptionalId = ""


class PlaceRow(Command, tag=8):
    order_id: Id
    user: Id
    symbol: Id
    side: Side
    quantity: Number
    price: Number = ""
    client_order_id: OptionalId = ""
    instructions: Instructions | None = None


class CancelRow(Command, tag=9):
    order_id: Id
    user: OptionalId = ""


class QueryOrder(Command, tag=10):
    order_id: Id
    user: OptionalId = ""


class QueryBook(Command, tag=11):
    symbol: Id
    depth: Count


class QueryOpenOrders(Command, tag=12):
    user: Id
    symbol: OptionalId = ""
    in_full: bool = False  # as a stateless client needs them


class QueryInstruments(Command, tag=13):
    pass


class AmendRow(Command, tag=14):
    order_id: Id
    price: Number
    quantity: Number
    user: OptionalId = ""
    stop_price: Number = ""


class CancelAll(Command, tag=15):
    user: OptionalId  # empty for every user
    symbol: OptionalId = ""


class QueryAccount(Command, tag=16):
    user: Id
    shard: Count | None = None


class ListInstrument(Command, tag=17):
    instrument: Instrument


class SetPhase(Command, tag=18):
    symbol: Id
    phase: Phase | None  # None lifts a halt


class Transfer(Command, tag=19):
    user: Id
    asset: Id
    amount: Number
    is_deposit: bool
    shard: Count | None = None


class TakeSnapshot(Command, tag=20):
    pass


class FeedStart(Command, tag=21):
    instrument: Instrument  # to list, if the symbol is not; and for its previous close
    date: Count
    midnight_ms: Count
    restart: bool
    redirect: bool = False  # name the right shard, rather than refuse
    decimals: Annotated[int, Meta(ge=0, le=INCREMENT_DECIMALS)] = PRICE_DECIMALS
    limits: tuple[Count, Count] | None = None  # the lowest and highest price, if the feed has them


class FeedBatch(Command, tag=22):
    symbol: Id
    date: Count
    position: Count  # how many actions of the day came before these
    digest: Count  # of the day's actions, these included
    clock_ms: DayMs  # the feed's time after them
    actions: list[FeedAction]
    signals: tuple[Signal, ...] = ()  # that these actions raised
    lifts_limits: bool = False  # the real market trades outside those that were assumed
    cursor: Cursor | None = None  # of a live feed, after these actions


class Probe(Command, tag=23):
    """Sent to every shard. One that has the order answers FOUND, and then runs the request."""

    request: CancelRow | AmendRow | QueryOrder


class Adopt(Command, tag=24):
    """Claims what an order service left behind when its connection ended. It has no answer."""

    everything: bool = False  # every orphan, now and from now on, and not only its own
    is_shared: bool = False  # the connection has carried several users, perhaps on other shards


class Delist(Command, tag=25):
    symbol: Id


class QueryUsers(Command, tag=26):
    after: OptionalId
    limit: Count


class QueryHistory(Command, tag=27):
    """Never journalled, since its answer does not follow from the matcher's state."""

    kind: HistoryKind
    user: OptionalId
    symbol: OptionalId
    order_id: OptionalId
    trade_id: Count | None
    interval: OptionalId
    from_ms: Count
    to_ms: Count
    cursor: tuple[Count, Count] | None  # the time and the id of the last row of the page before
    limit: Count
    oldest_first: bool
    is_scattered: bool = False  # a gateway will merge the shards' pages
    order_ref: Count = 0  # only that order, or its fills
    from_id: Count = 0  # begins at this tradeId or, for orders, this orderRef


class PlacePair(Command, tag=28):
    """Two orders, of which one cancels the other. Their own `client` and `msg_id` are unused."""

    first: PlaceRow
    second: PlaceRow


class Replace(Command, tag=29):
    """Cancels `order_id` and places `order`, or does neither."""

    order_id: Id
    order: PlaceRow


class OrderKey(Row):
    """One of a user's orders in a symbol. If both are given, it must have both."""

    ref: Count = 0
    client_order_id: OptionalId = ""


class StatelessCommand(Command):
    """From a client that keeps no record of its orders, such as one that speaks REST.

    Its answer, EXECUTIONS, describes each order in full. No later report is sent or held for it.
    """

    user: Id
    symbol: Id


class StatelessPlace(StatelessCommand, tag=32):
    order: PlaceRow
    paired: PlaceRow | None = None  # the second leg of a pair


class StatelessCancel(StatelessCommand, tag=33):
    key: OrderKey | None  # None for all of the user's orders in the symbol
    only_status: Status | None = None
    then: PlaceRow | None = None  # placed next, with no other command in between
    places_anyway: bool = False  # even if the cancel is refused


class StatelessAmend(StatelessCommand, tag=34):
    """Only to a smaller quantity, which keeps the order's place. A pair's other leg follows."""

    key: OrderKey
    quantity: Number
    client_order_id: OptionalId = ""  # a new one


class FindOrder(StatelessCommand, tag=35):
    key: OrderKey


class CheckOrder(StatelessCommand, tag=36):
    """Against its instrument's steps and limits. Nothing is placed."""

    order: PlaceRow


class DropCopy(Command, tag=37):
    """Asks for EXECUTIONS of all that happens to a user's orders, until the connection ends."""

    user: Id


class QueryTicker(Command, tag=38):
    symbol: Id


class PastCandle(Row):
    open_time: Count
    open: Number
    high: Number
    low: Number
    close: Number
    volume: Number


class ImportCandles(Command, tag=39):
    symbol: Id
    candles: list[PastCandle]


Query = (
    QueryOrder
    | QueryBook
    | QueryOpenOrders
    | QueryInstruments
    | QueryAccount
    | QueryUsers
    | QueryHistory
    | QueryTicker
    | FindOrder
    | CheckOrder
)
AdminCommand = ListInstrument | SetPhase | Transfer | TakeSnapshot | Delist | ImportCandles
RareCommand = (
    Connect
    | Disconnect
    | Logon
    | EndSession
    | AckReports
    | Echo
    | RefuseOrder
    | QueryOrder
    | QueryBook
    | QueryOpenOrders
    | QueryInstruments
    | CancelAll
    | QueryAccount
    | QueryUsers
    | QueryHistory
    | AdminCommand
    | FeedStart
    | FeedBatch
    | Probe
    | Adopt
    | PlacePair
    | Replace
    | StatelessPlace
    | StatelessCancel
    | StatelessAmend
    | FindOrder
    | CheckOrder
    | DropCopy
    | QueryTicker
)
AnyCommand = Place | Cancel | Amend | RareCommand
CommandRow = PlaceRow | CancelRow | AmendRow | RareCommand
