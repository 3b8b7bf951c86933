"""Turns the `data` of each request into its command."""

from typing import Final, get_args

from protocol.errors import RefusalError
from protocol.limits import CONNECTION_WINDOW, SHARDS
from protocol.model.command_rows import from_row
from protocol.model.commands import (
    AckReports,
    AdminCommand,
    AnyCommand,
    CancelAll,
    Delist,
    Echo,
    EndSession,
    FeedBatch,
    ImportCandles,
    Instructions,
    ListInstrument,
    Logon,
    MarketType,
    OrderType,
    PlacePair,
    PlaceRow,
    Probe,
    Query,
    QueryAccount,
    QueryBook,
    QueryHistory,
    QueryInstruments,
    QueryOpenOrders,
    QueryOrder,
    QueryUsers,
    Replace,
    SelfTrade,
    SetPhase,
    TakeSnapshot,
    TimeInForce,
    Transfer,
)
from protocol.model.hours import Phase
from protocol.model.messages import Side
from protocol.model.order_commands import Amend, Cancel, OrderCommand, Place
from protocol.model.request_types import (
    AMEND_ORDER,
    CANCEL_ALL,
    CANCEL_ORDER,
    MATCH_ORDER,
    MATCH_PAIR,
    REPLACE_ORDER,
)
from protocol.wire import feed_requests, history_requests, listing_requests
from protocol.wire.fields import (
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

DEFAULT_DEPTH: Final = 10
LEG_NAMES: Final = ("first", "second")

_SIDES: Final[dict[str, Side]] = {name: name for name in get_args(Side)}
_ORDER_TYPES: Final[dict[str, OrderType]] = {name: name for name in get_args(OrderType)}
_MARKET_TYPES: Final[dict[str, MarketType]] = {name: name for name in get_args(MarketType)}
_TIMES_IN_FORCE: Final[dict[str, TimeInForce]] = {name: name for name in get_args(TimeInForce)}
_SELF_TRADES: Final[dict[str, SelfTrade]] = {name: name for name in get_args(SelfTrade)}
_PHASES: Final[dict[str, Phase]] = {name: name for name in get_args(Phase)}
_NO_INSTRUCTIONS: Final = Instructions()
INSTRUCTION_NAMES: Final = frozenset(
    [
        "marketType",
        "timeInForce",
        "expireTime",
        "postOnly",
        "hidden",
        "displayQuantity",
        "stopPrice",
        "selfTrade",
        "trailingDelta",
        "quoteQuantity",
        "pairId",
    ]
)


def parse(msg_type: str, client: int, msg_id: str, data: Data) -> AnyCommand:
    """Raises RefusalError. The type must be one that `dialects` lists."""
    if msg_type == MATCH_ORDER:
        return _place(client, msg_id, data)
    if msg_type == CANCEL_ORDER:
        return Cancel(client, msg_id, text(data, "orderId"), optional_text(data, "userId"))
    if msg_type == AMEND_ORDER:
        return _amend(client, msg_id, data)
    if msg_type == MATCH_PAIR:
        return PlacePair(client, msg_id, *[_leg_row(data, name) for name in LEG_NAMES])
    if msg_type == REPLACE_ORDER:
        return Replace(client, msg_id, text(data, "cancelOrderId"), _order_row(data))
    if msg_type == CANCEL_ALL:
        return _cancel_all(client, msg_id, data)
    if msg_type == "QUERY_ACCOUNT":
        return QueryAccount(client, msg_id, text(data, "userId"), optional_count(data, "shard"))
    if msg_type == "QUERY_ORDER":
        return QueryOrder(client, msg_id, text(data, "orderId"), optional_text(data, "userId"))
    if msg_type == "QUERY_BOOK":
        return QueryBook(client, msg_id, text(data, "symbol"), _depth(data))
    if msg_type == "QUERY_OPEN_ORDERS":
        return QueryOpenOrders(client, msg_id, text(data, "userId"), optional_text(data, "symbol"))
    if msg_type == "QUERY_INSTRUMENTS":
        return QueryInstruments(client, msg_id)
    if msg_type == "QUERY_HISTORY":
        return history_requests.history(client, msg_id, data)
    if msg_type == "QUERY_USERS":
        return history_requests.users(client, msg_id, data)
    if msg_type == "REPORT_ACK":
        seq = optional_count(data, "seq")
        if seq is None:
            raise missing("seq")
        return AckReports(client, msg_id, seq, optional_count(data, "shard") or 0)
    if msg_type == "LOGOUT":
        return EndSession(client, msg_id)
    if msg_type == "FEED_BATCH":
        return feed_requests.batch(client, msg_id, data)
    if msg_type == "FEED_START":
        return feed_requests.start(client, msg_id, data)
    return _admin(msg_type, client, msg_id, data)


def logon(client: int, msg_id: str, data: Data) -> Logon:
    session = optional_text(data, "session")
    cancel_on_disconnect = flag(data, "cancelOnDisconnect")
    if cancel_on_disconnect and not session:
        raise invalid("cancelOnDisconnect", "needs a session")
    written = data.get("lastSeq")
    each_shard = written if isinstance(written, list) and written else [written]
    if len(each_shard) > SHARDS:
        raise invalid("lastSeq", f"has more than {SHARDS} numbers")
    seqs = [optional_count({"lastSeq": each}, "lastSeq") for each in each_shard]
    return Logon(client, msg_id, session, seqs[0], cancel_on_disconnect, tuple(seqs[1:]))


def leg(pair: Data, name: str) -> Data | None:
    """The fields of one order of a pair: its own, over those that the pair gives for both."""
    own = pair.get(name)
    if not isinstance(own, dict):
        return None
    return pair | {key: value for key, value in own.items() if value is not None}


def is_read(command: AnyCommand) -> bool:
    """Whether it changes nothing in the matcher."""
    if isinstance(command, OrderCommand):
        return False
    if isinstance(command, Probe):
        return isinstance(command.request, QueryOrder)
    return isinstance(command, Query | Echo) or (isinstance(command, Logon) and not command.session)


def weight(command: AnyCommand) -> int:
    """A command's share of its connection's window: about the size of the answer, in orders."""
    if isinstance(command, OrderCommand):
        return 1
    if isinstance(command, Probe):
        return weight(from_row(command.request))
    if isinstance(command, QueryBook):
        return min(command.depth, CONNECTION_WINDOW)
    if isinstance(command, QueryOpenOrders | QueryInstruments | QueryAccount | ListInstrument):
        return CONNECTION_WINDOW
    if isinstance(command, QueryHistory | QueryUsers | ImportCandles):
        return CONNECTION_WINDOW
    if isinstance(command, FeedBatch):
        return min(
            1 + sum([feed_requests.weight_of(action) for action in command.actions]),
            CONNECTION_WINDOW,
        )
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
        _quantity(data),
        optional_number(data, "price"),
        optional_text(data, "clientOrderId"),
        _instructions(data),
    )


def _quantity(data: Data) -> str:
    quantity = optional_number(data, "quantity")
    if not (quantity or optional_number(data, "quoteQuantity")):
        raise missing("quantity")
    return quantity


def _order_row(data: Data) -> PlaceRow:
    return PlaceRow(*_place(0, "", data).values())


def _leg_row(pair: Data, name: str) -> PlaceRow:
    data = leg(pair, name)
    if data is None:
        raise missing(name) if pair.get(name) is None else invalid(name, "must be an object")
    try:
        return _order_row(data)
    except RefusalError as error:
        raise RefusalError(error.code, f"{name}: {error.message}") from None


def _instructions(data: Data) -> Instructions | None:
    order_type = choice(data, "orderType", _ORDER_TYPES)
    if order_type == "LIMIT" and INSTRUCTION_NAMES.isdisjoint(data):
        return None
    instructions = Instructions(
        order_type,
        choice(data, "marketType", _MARKET_TYPES, "IOC"),
        choice(data, "timeInForce", _TIMES_IN_FORCE, "GTC"),
        optional_count(data, "expireTime") or 0,
        flag(data, "postOnly"),
        flag(data, "hidden"),
        optional_number(data, "displayQuantity"),
        optional_number(data, "stopPrice"),
        choice(data, "selfTrade", _SELF_TRADES, "ALLOW"),
        optional_count(data, "trailingDelta") or 0,
        optional_number(data, "quoteQuantity"),
        optional_text(data, "pairId"),
    )
    return None if instructions == _NO_INSTRUCTIONS else instructions


def _amend(client: int, msg_id: str, data: Data) -> Amend:
    price, quantity = optional_number(data, "price"), optional_number(data, "quantity")
    stop_price = optional_number(data, "stopPrice")
    if not (price or quantity or stop_price):
        raise missing("price, quantity or stopPrice")
    order_id, user = text(data, "orderId"), optional_text(data, "userId")
    return Amend(client, msg_id, order_id, price, quantity, user, stop_price)


def _cancel_all(client: int, msg_id: str, data: Data) -> CancelAll:
    # Emptying a whole book must take more than a forgotten userId.
    if not flag(data, "allUsers"):
        return CancelAll(client, msg_id, text(data, "userId"), optional_text(data, "symbol"))
    if optional_text(data, "userId"):
        raise invalid("allUsers", "cannot go with a userId")
    return CancelAll(client, msg_id, "", text(data, "symbol"))


def _admin(msg_type: str, client: int, msg_id: str, data: Data) -> AdminCommand:
    if msg_type == "LIST_INSTRUMENT":
        return ListInstrument(client, msg_id, listing_requests.instrument(data))
    if msg_type == "DELIST":
        return Delist(client, msg_id, text(data, "symbol"))
    if msg_type == "IMPORT_CANDLES":
        return history_requests.past_candles(client, msg_id, data)
    if msg_type == "SET_PHASE":
        return SetPhase(client, msg_id, text(data, "symbol"), choice(data, "phase", _PHASES))
    if msg_type in ("HALT", "RESUME"):
        return SetPhase(
            client, msg_id, text(data, "symbol"), "HALTED" if msg_type == "HALT" else None
        )
    if msg_type in ("DEPOSIT", "WITHDRAW"):
        user, asset, amount = text(data, "userId"), text(data, "asset"), number(data, "amount")
        shard = optional_count(data, "shard")
        return Transfer(client, msg_id, user, asset, amount, msg_type == "DEPOSIT", shard)
    assert msg_type == "SNAPSHOT"
    return TakeSnapshot(client, msg_id)


def _depth(data: Data) -> int:
    depth = optional_count(data, "depth")
    if depth == 0:
        raise invalid("depth", "must be at least 1")
    return DEFAULT_DEPTH if depth is None else depth
