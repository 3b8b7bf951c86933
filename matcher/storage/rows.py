"""What a snapshot stores. A stored format, under the same rules as `protocol.model.commands`."""

from protocol.errors import Code
from protocol.limits import EngineLimits
from protocol.model.commands import CommandRow, Instructions, Row
from protocol.model.feed import PRICE_DECIMALS, Cursor, Signal
from protocol.model.hours import Phase
from protocol.model.instruments import Instrument
from protocol.model.shards import UNSHARDED, Assignment
from protocol.model.users import UserLimits


class Head(Row, tag=1):
    steps: int
    now_ms: int
    last_ref: int
    last_trade: int
    last_recipient: int
    limits: EngineLimits
    configured: list[Instrument]
    funded: bool
    snapshot_askers: list[tuple[int, str]]
    shard: int = 0
    assignment: Assignment = UNSHARDED
    revision: int = 1
    requeued: int = 0
    last_held: int = 0
    cascades: tuple[str, ...] = ()
    suspects: tuple[tuple[CommandRow, int, int], ...] = ()  # with its crashes, and the last's time
    users: tuple[UserLimits, ...] = ()


class PrintRow(Row):
    number: int
    time_ms: int
    price: int
    quantity: int
    taker_buys: bool


class BarRow(Row):
    start_ms: int
    open: int
    high: int
    low: int
    close: int
    volume: int
    value: int
    trades: int


class FeedRow(Row):
    date: int
    earlier_dates: list[int]
    midnight_ms: int
    clock_ms: int
    position: int
    digest: int
    incomplete: bool
    arrivals: int
    signals: list[Signal]
    decimals: int = PRICE_DECIMALS
    limits: tuple[int, int] | None = None
    cursor: Cursor | None = None


class MarketRow(Row, tag=2):
    """Orders name their market by its position among these rows."""

    instrument: Instrument
    listed: bool  # or kept only for the orders and fills that are counted in its units
    last_price: int
    previous_close: int
    day_began_ms: int
    cancels_allowed: bool
    scheduled_phase: Phase | None
    unhalted_phase: Phase
    halted: bool
    prints: list[PrintRow]
    bars: dict[str, list[BarRow]]  # by interval
    feed: FeedRow | None = None
    off_tick_price: str = ""
    pasts: tuple[tuple[int, str, str, str, int], ...] = ()  # the ref, and the fields of a Past
    commissions: tuple[tuple[int, int, int], ...] = ()  # the ref, what was rated and what paid
    bought_today: tuple[tuple[str, int], ...] = ()


class PositionRow(Row):
    market: int
    bought: int
    sold: int
    bought_value: int
    sold_value: int
    base_fee_parts: int
    quote_fee_parts: int
    quote_fees: int = 0
    basis_quantity: int = 0
    basis_cost: int = 0


class FillRow(Row):
    trade: int
    time_ms: int
    order_id: str
    market: int
    is_buy: bool
    is_maker: bool
    price: int
    quantity: int
    rate: str
    quote_fee: int | None = None


class AccountRow(Row):
    user: str
    balances: dict[str, int]  # totals; what is held follows from the open orders
    positions: list[PositionRow]
    fills: list[FillRow]


class Accounts(Row, tag=3):
    rows: list[AccountRow]


class OrderRow(Row):
    id: str
    user: str  # empty for a feed order
    market: int
    is_buy: bool
    price: int
    quantity: int
    remaining: int
    ref: int
    owner: int
    updated_ms: int
    filled: int = 0
    filled_value: int = 0
    client_order_id: str = ""
    instructions: Instructions | None = None
    concealed: int = 0  # the part of `remaining` that the book does not display
    dormant: bool = False
    placed: tuple[int, int] | None = None  # price and quantity, if they have changed
    standing: tuple[int, int, int] | None = None  # real, arrival, since_ms
    entered: tuple[int, int] | None = None  # if it has lost its time priority
    triggered: bool = False  # a stop that has yet to run
    amended_stop_price: str = ""
    best_price: int = 0  # of a stop that is trailing
    leg: tuple[str, int] | None = None  # the other leg's id, and the first leg's ref
    created_ms: int = 0
    cancel_reason: str = ""


class Orders(Row, tag=4):
    """Open orders come in queue order, finished ones oldest first."""

    rows: list[OrderRow]


class ReportRow(Row):
    client: int
    msg_type: str
    data: str
    user: str = ""
    msg_id: str = ""
    seq: int = 0
    code: Code | None = None  # only in version 1


class RecipientRow(Row, tag=5):
    number: int
    users: list[str]
    identity: str
    session: str
    seq: int
    cancel_on_disconnect: bool
    retained: list[ReportRow]
    allowed: list[str] | None = None
    left_ms: int = 0
    is_shared: bool = False
    takes_everything: bool = False


class Held(Row, tag=6):
    user: str
    reports: list[ReportRow]


class ClientRow(Row):
    number: int
    identity: str
    users: list[str] | None
    owner: int
    host: str = ""
    canceled: int = 0
    undelivered: list[ReportRow] | None = None  # once it is known to have gone
    copied_user: str = ""


class LinkRow(Row, tag=7):
    id: str
    name: str
    applied: int
    forgotten: int
    down_after: int
    clients: list[ClientRow]
    outbox: list[ReportRow]
    epoch: int = 0


class Tail(Row, tag=8):
    """Shows that nothing is missing."""


class DepartedRow(Row, tag=9):
    origin: str
    owners: list[int]
    users: list[str]


Part = Head | MarketRow | Accounts | Orders | RecipientRow | Held | DepartedRow | LinkRow | Tail
