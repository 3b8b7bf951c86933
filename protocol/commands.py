"""Requests, once understood: what crosses the link to the matcher and lands in its journal.

This is a stored format. Commands are encoded as arrays, with trailing defaults left out: never
change a tag, a default or the order of fields, and add a field only at the end, with a default.
"""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from protocol.errors import Code
from protocol.limits import ECHO_CHARS, ID_CHARS, NUMBER_CHARS
from protocol.messages import Side

Id = Annotated[str, Meta(min_length=1, max_length=ID_CHARS)]
OptionalId = Annotated[str, Meta(max_length=ID_CHARS)]
# Decimals stay text until the engine, which alone knows the tick and the lot.
Number = Annotated[str, Meta(max_length=NUMBER_CHARS)]
Count = Annotated[int, Meta(ge=0, lt=2**62)]
Text = Annotated[str, Meta(max_length=16 * ECHO_CHARS)]

OrderType = Literal["LIMIT", "MARKET"]
MarketType = Literal["IOC", "BEST5_IOC"]


class Command(Struct, array_like=True, omit_defaults=True, gc=False):
    client: Count  # the connection, as its gateway numbers them
    msg_id: OptionalId  # echoed on the answer


class Connect(Command, tag=1):
    """Precedes a connection's first request, and says whom it may act for (None: anyone)."""

    identity: OptionalId
    users: list[str] | None


class Disconnect(Command, tag=2):
    """The link's reports after number `delivered` did not reach this connection."""

    delivered: Count


class Logon(Command, tag=3):
    session: OptionalId = ""
    last_seq: Count | None = None
    cancel_on_disconnect: bool = False


class EndSession(Command, tag=4):
    pass


class AckReports(Command, tag=5):
    seq: Count


class Echo(Command, tag=6):
    """A ready answer, sent round through the matcher to keep its place among the others."""

    msg_type: Id
    data: Text


class RefuseOrder(Command, tag=7):
    """An order refused at the door. Only the matcher knows whether its id is another order's."""

    order_id: Text
    code: Code
    message: Text


class Place(Command, tag=8):
    order_id: Id
    user: Id
    symbol: Id
    side: Side
    quantity: Number
    price: Number = ""
    order_type: OrderType = "LIMIT"
    client_order_id: OptionalId = ""
    market_type: MarketType = "IOC"


class Cancel(Command, tag=9):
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


class QueryInstruments(Command, tag=13):
    pass


AnyCommand = (
    Connect
    | Disconnect
    | Logon
    | EndSession
    | AckReports
    | Echo
    | RefuseOrder
    | Place
    | Cancel
    | QueryOrder
    | QueryBook
    | QueryOpenOrders
    | QueryInstruments
)
