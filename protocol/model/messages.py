"""What clients receive, apart from the frequent `reports`. Their JSON names are camelCase."""

import re
from typing import Any, Final, Literal

from msgspec import Struct

from protocol.errors import Code
from protocol.model.hours import Phase

Side = Literal["BUY", "SELL"]
Status = Literal["PENDING", "PARTIAL_FILLED", "FILLED", "CANCELED", "REJECTED"]

# Message types as the matcher's port names them. `dialects` has the gateway's names.
MATCH_ACK: Final = "MATCH_ACK"
TRADE_REPORT: Final = "TRADE_REPORT"
ORDER_STATUS: Final = "ORDER_STATUS"
CANCEL_ACK: Final = "CANCEL_ACK"
# A CANCEL_ACK for the owner of an order that someone or something else cancelled.
CANCEL_NOTICE: Final = "CANCEL_NOTICE"
AMEND_ACK: Final = "AMEND_ACK"
CANCEL_ALL_ACK: Final = "CANCEL_ALL_ACK"
ADMIN_ACK: Final = "ADMIN_ACK"
FEED_ACK: Final = "FEED_ACK"
ACCOUNT: Final = "ACCOUNT"
BOOK_SNAPSHOT: Final = "BOOK_SNAPSHOT"
OPEN_ORDERS: Final = "OPEN_ORDERS"
INSTRUMENTS: Final = "INSTRUMENTS"
USERS: Final = "USERS"
HISTORY: Final = "HISTORY"
EXECUTIONS: Final = "EXECUTIONS"
COPY_ID: Final = "copy"  # the msgId of the EXECUTIONS in a drop copy
TICKER: Final = "TICKER"
LOGON_ACK: Final = "LOGON_ACK"
LOGOUT: Final = "LOGOUT"
SKIP: Final = "SKIP"  # fills a session's `seq` that went into a merged answer
HEARTBEAT: Final = "HEARTBEAT"
ERROR: Final = "ERROR"


class Message(Struct, rename="camel", omit_defaults=True, gc=False):
    pass


class Envelope(Message):
    """Exactly these four keys: existing clients drop the connection on a fifth."""

    msg_type: str
    msg_id: str
    timestamp: int
    data: str


class LooseEnvelope(Message):
    """An envelope as others may write it."""

    msg_type: Any = None
    msg_id: Any = None
    data: Any = None


class OrderRefused(Message):
    """Has the fields of both MATCH_ACK and ORDER_RESPONSE, so that it serves either port."""

    order_id: str
    success: bool
    status: Status
    gateway_order_id: str
    code: Code
    message: str


class TradeReport(Message):
    trade_id: str
    order_id: str
    symbol: str
    price: str
    quantity: str
    side: Side
    is_maker: bool
    fee: str
    fee_asset: str
    trade_time: int


class OtherLeg(Message):
    ref: int
    name: str  # its clientOrderId or, with none, its orderId
    is_open: bool
    has_acted: bool  # it has traded, or been triggered


class OrderStatus(Message):
    order_id: str
    status: Status
    filled_quantity: str
    update_time: int
    avg_price: str | None = None
    code: Code | None = None
    message: str | None = None
    # Only in answer to a query.
    order_ref: int | None = None
    user_id: str | None = None
    symbol: str | None = None
    side: Side | None = None
    order_type: str | None = None
    price: str | None = None
    quantity: str | None = None
    client_order_id: str | None = None
    quantity_ahead: str | None = None
    # Its terms, from here to the end.
    time_in_force: str | None = None
    expire_time: int | None = None
    market_type: str | None = None
    post_only: bool | None = None
    hidden: bool | None = None
    display_quantity: str | None = None
    stop_price: str | None = None
    triggered: bool | None = None
    self_trade: str | None = None
    trailing_delta: int | None = None
    quote_quantity: str | None = None
    pair_id: str | None = None
    paired_with: str | None = None  # the other leg's orderId
    pair_ref: int | None = None  # the first leg's orderRef
    # Only for a stateless client.
    create_time: int | None = None
    filled_value: str | None = None
    reason: str | None = None  # of its cancel
    other_leg: OtherLeg | None = None


class Execution(Message):
    kind: Literal["NEW", "TRIGGERED", "TRADE", "AMENDED", "CANCELED", "FOUND"]
    order: OrderStatus  # as that left it
    fill: TradeReport | None = None
    former_id: str | None = None  # its clientOrderId before an amend


class Refusal(Message):
    code: Code
    message: str


class Transferred(Message):
    asset: str
    amount: str
    time: int


class Executions(Message):
    """The answer to a stateless command, or a drop copy."""

    executions: list[Execution]
    last: bool
    cancel_refusal: Refusal | None = None
    place_refusal: Refusal | None = None
    transfer: Transferred | None = None


_STATUS_FIELDS = OrderStatus.__struct_fields__
ORDER_TERMS: Final = _STATUS_FIELDS[_STATUS_FIELDS.index("time_in_force") :]


class ChangeRefused(Message):
    """A cancel or an amend."""

    order_id: str
    success: bool
    code: Code
    message: str


class CancelAllAck(Message):
    success: bool
    code: Code | None = None
    message: str | None = None
    canceled: int | None = None
    left_open: int | None = None  # in a no-cancel window


class AdminAck(Message):
    success: bool
    code: Code | None = None
    message: str | None = None
    phase: Phase | None = None
    available: str | None = None
    step: int | None = None


class FeedAck(Message):
    """Where a symbol's feed stands."""

    date: int
    position: int
    digest: int
    earlier_dates: list[int] | None = None
    upper_limit: str | None = None
    shard: int | None = None  # if it is another shard's symbol; the rest then means nothing
    lower_limit: str | None = None
    clock_ms: int = 0  # since the day's midnight
    cursor: tuple[int, int, int, int] | None = None


class BalanceInfo(Message):
    asset: str
    total: str
    held: str
    available: str


class PositionInfo(Message):
    symbol: str
    quantity: str
    bought: str
    sold: str
    bought_value: str
    sold_value: str
    realised_pnl: str | None = None
    open_pnl: str | None = None
    mark_price: str | None = None


class PnlInfo(Message):
    asset: str
    realised: str
    open: str


class FeeInfo(Message):
    asset: str
    amount: str


class AccountInfo(Message):
    user_id: str
    funded: bool
    open_order_count: int
    balances: list[BalanceInfo]
    positions: list[PositionInfo]
    fees: list[FeeInfo]
    fills: list[TradeReport]
    last: bool
    pnl: list[PnlInfo] | None = None


class UserInfo(Message):
    user_id: str
    open_order_count: int


class Users(Message):
    users: list[UserInfo]
    limit: int
    next: str | None = None


class HistoryPage(Message):
    kind: str
    rows: list[dict[str, Any]]
    next: str | None = None
    since: int | None = None
    # For the gateway that merges pages.
    keys: list[tuple[int, int]] | None = None
    limit: int | None = None
    oldest_first: bool = False


class BookLevel(Message):
    price: str
    quantity: str
    order_count: int


class AuctionInfo(Message):
    """What an uncross of the displayed orders would give now."""

    price: str
    volume: str
    imbalance: str  # bids less asks at that price


class BookSnapshot(Message):
    symbol: str
    bids: list[BookLevel]
    asks: list[BookLevel]
    timestamp: int
    last: bool
    phase: Phase
    last_price: str | None = None
    auction: AuctionInfo | None = None


class Period(Message):
    """What was traded in the last so many minutes. With no trade, its prices are the last."""

    open_time: int
    open: str
    high: str
    low: str
    volume: str
    value: str
    trade_count: int


class Ticker(Message):
    symbol: str
    time: int
    bid: BookLevel
    ask: BookLevel
    last_price: str
    last_quantity: str
    last_trade_id: int
    last_trade_time: int
    close_before: str  # the last price before `day`
    day: Period
    five_minutes: Period


class OpenOrders(Message):
    user_id: str
    orders: list[OrderStatus]
    last: bool


class InstrumentInfo(Message):
    symbol: str
    base: str
    quote: str
    tick: str
    lot: str
    maker_fee: str
    taker_fee: str
    phase: Phase
    cancels_allowed: bool
    min_quantity: str | None = None
    max_quantity: str | None = None
    min_buy_quantity: str | None = None
    buy_lot: str | None = None
    min_notional: str | None = None
    previous_close: str | None = None
    lower_limit: str | None = None
    upper_limit: str | None = None
    auction: AuctionInfo | None = None
    feed_date: int | None = None
    incomplete: bool = False
    shard: int | None = None  # if there are several
    timezone: str | None = None  # unless it is UTC
    fees_in_quote: bool = False
    min_fee: str | None = None
    stamp_duty: str | None = None
    no_short_selling: bool = False
    t_plus_one: bool = False
    price_cage: str | None = None
    price_cage_ticks: int | None = None


class Instruments(Message):
    instruments: list[InstrumentInfo]
    last: bool


class LogonAck(Message):
    success: bool
    session: str | None = None
    last_seq: int | None = None
    resumed_after: int | None = None
    code: Code | None = None
    message: str | None = None


class Logout(Message):
    code: Code | None = None
    message: str | None = None


class Heartbeat(Message):
    ping: str


class Error(Message):
    code: Code
    message: str
    order_id: str | None = None


def camel(name: str) -> str:
    """A field's name on the wire."""
    return re.sub("_(.)", lambda found: found[1].upper(), name)
