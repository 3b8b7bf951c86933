"""What the SDK returns. Amounts are Decimal, and times are milliseconds since 1970."""

from decimal import Decimal

from msgspec import Struct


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
    order_ref: int | None = None
    user_id: str | None = None
    symbol: str | None = None
    side: str | None = None
    order_type: str | None = None
    price: Decimal | None = None
    quantity: Decimal | None = None
    client_order_id: str | None = None
    quantity_ahead: Decimal | None = None


class Execution(_Result, frozen=True):
    """What became of an order on entry."""

    order_id: str
    order_ref: int
    status: str
    filled_quantity: Decimal
    fills: tuple[Fill, ...]
    avg_price: Decimal | None = None


class Cancellation(_Result, frozen=True):
    order_id: str
    canceled_quantity: Decimal
    reason: str
    seq: int | None = None


Report = Fill | OrderStatus | Cancellation


class Level(_Result, frozen=True):
    price: Decimal
    quantity: Decimal
    order_count: int


class Book(_Result, frozen=True):
    """Best prices first."""

    symbol: str
    bids: tuple[Level, ...]
    asks: tuple[Level, ...]
    timestamp: int
    last_price: Decimal | None = None


class Instrument(_Result, frozen=True):
    symbol: str
    base: str
    quote: str
    tick: Decimal
    lot: Decimal
    maker_fee: Decimal
    taker_fee: Decimal
