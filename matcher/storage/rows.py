"""What a snapshot stores. A stored format, under the same rules as `protocol.commands`."""

from protocol.commands import MarketType, OrderType
from protocol.instruments import Instrument
from protocol.limits import EngineLimits
from protocol.link import Report, Row


class Head(Row, tag=1):
    steps: int
    now_ms: int
    last_ref: int
    last_trade: int
    last_mailbox: int
    limits: EngineLimits
    configured: list[Instrument]


class MarketRow(Row, tag=2):
    """Orders name their market by its position among these rows."""

    instrument: Instrument
    listed: bool  # or kept only for the finished orders that are counted in its units
    last_price: int


class AccountRow(Row):
    user: str


class Accounts(Row, tag=3):
    rows: list[AccountRow]


class TermsRow(Row):
    order_type: OrderType
    market_type: MarketType


class OrderRow(Row):
    id: str
    user: str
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
    terms: TermsRow | None = None


class Orders(Row, tag=4):
    """Open orders come in queue order, finished ones oldest first."""

    rows: list[OrderRow]


class MailboxRow(Row, tag=5):
    number: int
    users: list[str]
    identity: str
    session: str
    seq: int
    cancel_on_disconnect: bool
    retained: list[Report]


class Held(Row, tag=6):
    user: str
    reports: list[Report]


class ClientRow(Row):
    number: int
    identity: str
    users: list[str] | None
    owner: int


class LinkRow(Row, tag=7):
    id: str
    name: str
    applied: int
    forgotten: int
    down_after: int
    clients: list[ClientRow]
    outbox: list[Report]


class Tail(Row, tag=8):
    """Shows that nothing is missing."""


Part = Head | MarketRow | Accounts | Orders | MailboxRow | Held | LinkRow | Tail
