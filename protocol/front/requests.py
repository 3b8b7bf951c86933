"""Turns the `data` of each request into its command."""

from typing import Final, get_args

from protocol.commands import (
    AckReports,
    AnyCommand,
    Cancel,
    EndSession,
    Logon,
    MarketType,
    OrderType,
    Place,
    QueryBook,
    QueryInstruments,
    QueryOpenOrders,
    QueryOrder,
)
from protocol.front.fields import (
    Data,
    choice,
    flag,
    invalid,
    missing,
    number,
    optional_count,
    optional_number,
    optional_text,
    text,
)
from protocol.limits import CONNECTION_WINDOW
from protocol.messages import Side

# Request types as the matcher's port names them.
MATCH_ORDER: Final = "MATCH_ORDER"
CANCEL_ORDER: Final = "CANCEL_ORDER"
LOGON: Final = "LOGON"

DEFAULT_DEPTH: Final = 10

_SIDES: Final[dict[str, Side]] = {name: name for name in get_args(Side)}
_ORDER_TYPES: Final[dict[str, OrderType]] = {name: name for name in get_args(OrderType)}
_MARKET_TYPES: Final[dict[str, MarketType]] = {name: name for name in get_args(MarketType)}


def parse(msg_type: str, client: int, msg_id: str, data: Data) -> AnyCommand:
    """Raises RefusalError. The type must be one that `dialects` lists."""
    if msg_type == MATCH_ORDER:
        return _place(client, msg_id, data)
    if msg_type == CANCEL_ORDER:
        return Cancel(client, msg_id, text(data, "orderId"), optional_text(data, "userId"))
    if msg_type == "QUERY_ORDER":
        return QueryOrder(client, msg_id, text(data, "orderId"), optional_text(data, "userId"))
    if msg_type == "QUERY_BOOK":
        return QueryBook(client, msg_id, text(data, "symbol"), _depth(data))
    if msg_type == "QUERY_OPEN_ORDERS":
        return QueryOpenOrders(client, msg_id, text(data, "userId"), optional_text(data, "symbol"))
    if msg_type == "QUERY_INSTRUMENTS":
        return QueryInstruments(client, msg_id)
    if msg_type == "REPORT_ACK":
        seq = optional_count(data, "seq")
        if seq is None:
            raise missing("seq")
        return AckReports(client, msg_id, seq)
    if msg_type == "LOGOUT":
        return EndSession(client, msg_id)
    raise AssertionError(msg_type)


def logon(client: int, msg_id: str, data: Data) -> Logon:
    session = optional_text(data, "session")
    cancel_on_disconnect = flag(data, "cancelOnDisconnect")
    if cancel_on_disconnect and not session:
        raise invalid("cancelOnDisconnect", "needs a session")
    return Logon(client, msg_id, session, optional_count(data, "lastSeq"), cancel_on_disconnect)


def weight(command: AnyCommand) -> int:
    """A command's share of its connection's window: about the size of the answer, in orders."""
    if isinstance(command, QueryBook):
        return min(command.depth, CONNECTION_WINDOW)
    if isinstance(command, QueryOpenOrders | QueryInstruments):
        return CONNECTION_WINDOW
    # Finding the quantity ahead walks the order's queue.
    return 64 if isinstance(command, QueryOrder) else 1


def _place(client: int, msg_id: str, data: Data) -> Place:
    return Place(
        client,
        msg_id,
        text(data, "orderId"),
        text(data, "userId"),
        text(data, "symbol"),
        choice(data, "side", _SIDES),
        number(data, "quantity"),
        optional_number(data, "price"),
        choice(data, "orderType", _ORDER_TYPES),
        optional_text(data, "clientOrderId"),
        choice(data, "marketType", _MARKET_TYPES, "IOC"),
    )


def _depth(data: Data) -> int:
    depth = optional_count(data, "depth")
    if depth == 0:
        raise invalid("depth", "must be at least 1")
    return DEFAULT_DEPTH if depth is None else depth
