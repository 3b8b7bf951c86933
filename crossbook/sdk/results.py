"""What the SDK returns. Amounts are Decimal, and times are milliseconds since 1970."""

from decimal import Decimal
from typing import Any

from msgspec import Struct

Amount = Decimal | int | str


class _Result(Struct, frozen=True, rename="camel", omit_defaults=True, repr_omit_defaults=True):
    pass


class Fill(_Result, frozen=True):
    """One side of a trade."""

    trade_id: str
    order_id: str
    symbol: str
    side: str
    price: Decimal
    quantity: Decimal
    fee: Decimal
    fee_asset: str
    is_maker: bool
    trade_time: int
    seq: int | None = None
    shard: int = 0


class OrderStatus(_Result, frozen=True):
    """Where an order stands. The fields from `order_ref` on are set in answer to a query."""

    order_id: str
    status: str
    filled_quantity: Decimal
    update_time: int
    avg_price: Decimal | None = None
    code: str | None = None
    message: str | None = None
    seq: int | None = None
    shard: int = 0
    order_ref: int | None = None
    user_id: str | None = None
    symbol: str | None = None
    side: str | None = None
    order_type: str | None = None
    price: Decimal | None = None
    quantity: Decimal | None = None
    client_order_id: str | None = None
    quantity_ahead: Decimal | None = None
    time_in_force: str | None = None
    expire_time: int | None = None
    market_type: str | None = None
    post_only: bool = False
    hidden: bool = False
    display_quantity: Decimal | None = None
    stop_price: Decimal | None = None
    triggered: bool | None = None
    self_trade: str | None = None
    trailing_delta: int | None = None
    quote_quantity: Decimal | None = None
    pair_id: str | None = None
    paired_with: str | None = None  # the other leg's order_id
    pair_ref: int | None = None  # the first leg's order_ref


class Execution(_Result, frozen=True):
    """What became of an order on entry."""

    order_id: str
    order_ref: int
    status: str
    filled_quantity: Decimal
    fills: tuple[Fill, ...]
    avg_price: Decimal | None = None
    is_repeat: bool = False  # its id was placed before: nothing has traded, and this is that order
    reason: str | None = None  # if what was left of it was cancelled


class Cancellation(_Result, frozen=True):
    order_id: str
    canceled_quantity: Decimal
    reason: str
    seq: int | None = None
    shard: int = 0


class Amendment(_Result, frozen=True):
    order_id: str
    quantity: Decimal
    kept_place: bool
    price: Decimal | None = None
    stop_price: Decimal | None = None  # once an amend has moved it


Report = Fill | OrderStatus | Cancellation


class Level(_Result, frozen=True):
    price: Decimal
    quantity: Decimal
    order_count: int


class Auction(_Result, frozen=True):
    """What an uncross of the displayed orders would give now."""

    price: Decimal
    volume: Decimal
    imbalance: Decimal


class Book(_Result, frozen=True):
    """Best prices first."""

    symbol: str
    bids: tuple[Level, ...]
    asks: tuple[Level, ...]
    timestamp: int
    phase: str
    last_price: Decimal | None = None
    auction: Auction | None = None


class Instrument(_Result, frozen=True):
    symbol: str
    base: str
    quote: str
    tick: Decimal
    lot: Decimal
    maker_fee: Decimal
    taker_fee: Decimal
    phase: str
    cancels_allowed: bool
    min_quantity: Decimal | None = None
    max_quantity: Decimal | None = None
    min_buy_quantity: Decimal | None = None
    buy_lot: Decimal | None = None
    min_notional: Decimal | None = None
    previous_close: Decimal | None = None
    lower_limit: Decimal | None = None
    upper_limit: Decimal | None = None
    auction: Auction | None = None
    feed_date: int | None = None
    incomplete: bool = False
    shard: int = 0
    timezone: str = "UTC"
    fees_in_quote: bool = False
    min_fee: Decimal | None = None
    stamp_duty: Decimal | None = None
    no_short_selling: bool = False
    t_plus_one: bool = False
    price_cage: Decimal | None = None
    price_cage_ticks: int | None = None


class Balance(_Result, frozen=True):
    asset: str
    total: Decimal
    held: Decimal
    available: Decimal


class Position(_Result, frozen=True):
    """`quantity` is bought less sold. Fees are not taken off any of these."""

    symbol: str
    quantity: Decimal
    bought: Decimal
    sold: Decimal
    bought_value: Decimal
    sold_value: Decimal
    realised_pnl: Decimal = Decimal(0)
    open_pnl: Decimal = Decimal(0)
    mark_price: Decimal | None = None


class Pnl(_Result, frozen=True):
    """Of all the instruments that are quoted in one asset, before fees."""

    realised: Decimal
    open: Decimal


class Account(_Result, frozen=True):
    """Balances, fees and P&L are by asset, positions by symbol. The latest fill is the last."""

    user_id: str
    funded: bool
    open_order_count: int
    balances: dict[str, Balance]
    positions: dict[str, Position]
    fees: dict[str, Decimal]
    fills: tuple[Fill, ...]
    pnl: dict[str, Pnl] = {}


class HistoryPage(_Result, frozen=True):
    """A row is a dict, so that `pandas.DataFrame(page.rows)` works. Pass `next` as `cursor`."""

    rows: list[dict[str, Any]]
    next: str | None = None
    since: int | None = None  # if the history lacks what came before this
