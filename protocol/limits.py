"""Every fixed bound, and the default of every bound that is a setting. See docs/limits.md."""

from dataclasses import dataclass, fields
from typing import Final

MIB: Final = 1024 * 1024

FRAME_BYTES: Final = MIB
HTTP_BODY_BYTES: Final = 65_536
HTTP_TARGET_BYTES: Final = 32_768  # the path and the query
NESTING_LEVELS: Final = 256
ID_CHARS: Final = 64
# An id that is too long is still sent back, up to here, so that its sender can match the refusal.
ECHO_CHARS: Final = 256
NUMBER_CHARS: Final = 64
PRICE_TICKS: Final = 10**15
QUANTITY_LOTS: Final = 10**15
INCREMENT_DECIMALS: Final = 12
FEE_DECIMALS: Final = 8
# Enough for a price times a quantity times a fee rate, so that money is never rounded.
MONEY_DECIMALS: Final = 2 * INCREMENT_DECIMALS + FEE_DECIMALS
TRANSFER_DIGITS: Final = 24
# Each slice of an iceberg is a trade, and one order must not be able to make billions.
ICEBERG_SLICES: Final = 1_000
BASIS_POINTS: Final = 10_000  # in a whole, which a trailing stop's delta must be under
RECENT_FILLS: Final = 100
INSTRUMENTS_LISTED: Final = 100_000
SCHEDULE_ENTRIES: Final = 32
HOLIDAYS: Final = 1_000
FED_DATES: Final = 1_000  # remembered for each symbol
SNAPSHOT_ASKERS: Final = 1_000
DEPARTED_SERVICES: Final = 10_000  # tokens and hosts whose order services await an heir
POISON_CRASHES: Final = 2
POISON_MEMORY_MS: Final = 3_600_000
CLOCK_SLACK_MS: Final = 60_000  # by which the journal may be ahead of the clock at a start

# The matcher serves each client for a turn, and writes and replies after each step.
TURN_S: Final = 0.005
STEP_S: Final = 0.02
# Requests or reports that are decoded, handled and freed together, while they are in the cache.
CHUNK: Final = 192
# The widest level is under 150 bytes on the wire, so a part with both sides full fits in a frame.
BOOK_PART_LEVELS: Final = 3_000
# An order with three ids of 64 escaped characters is under 3 KB on the wire.
PART_ROWS: Final = 250
# In one page of the history. Those with a user's ids in them are at most PART_ROWS.
PAGE_ROWS: Final = 500
HISTORY_WAIT_S: Final = 3.0  # of a query, for the history to reach the moment when it was asked

# Unanswered work, in units of one order. A query weighs as much as the rows it can return.
CONNECTION_WINDOW: Final = 4_096
# In an outage a client may queue more, so that its requests are refused in time, not left unread.
OUTAGE_WINDOW: Final = 65_536
OUTAGE_WAIT_S: Final = 10.0
TOTAL_WINDOW: Final = 262_144

LINK_FRAME_BYTES: Final = 64 * MIB
LINK_BACKLOG_BYTES: Final = 2_048 * MIB
RING_BYTES: Final = 4 * MIB  # each way, of a link in shared memory
MOST_SPIN_US: Final = 100_000
LINK_BATCH_COMMANDS: Final = 4_096
# Unconfirmed reports. At the first number they are confirmed at once, at the second the link's
# commands wait, and at the third a gateway that confirms nothing is given up.
LINK_CONFIRM_REPORTS: Final = 32_768
LINK_PAUSE_REPORTS: Final = 262_144
LINK_OUTBOX_REPORTS: Final = 4_000_000
LINK_HEARTBEAT_S: Final = 1.0
LINK_SILENCE_S: Final = 5.0
# How long the matcher keeps the clients of a gateway that it cannot reach.
LINK_GRACE_S: Final = 10.0

SHARDS: Final = 64
# Each shard counts trades and orders in a range of its own. All stay exact as JSON numbers.
SHARD_NUMBERS: Final = 10**14
ORDER_ROUTES: Final = 500_000  # that a gateway remembers

RECENT_TRADES: Final = 100
RECENT_SIGNALS: Final = 1_000
CANDLES: Final = 300  # of each interval
SUBSCRIPTIONS: Final = 16_384  # on one WebSocket
# A gateway makes those of all its WebSockets on one connection.
MATCHER_SUBSCRIPTIONS: Final = 262_144
L3_PART_ORDERS: Final = 2_000
# A subscriber this far behind skips to new snapshots, on the channels that allow it.
SKIP_LAG_S: Final = 0.5
SKIP_BYTES: Final = MIB
# On the others it is cut off, and sooner if it is costing memory. Size alone does not tell a slow
# reader from one order that sweeps a whole book.
CUT_OFF_LAG_S: Final = 10.0
CUT_OFF_HEAVY_LAG_S: Final = 2.0
CUT_OFF_HEAVY_BYTES: Final = 16 * MIB
DATAGRAM_BYTES: Final = 1_400
RETAINED_RECORDS: Final = 250_000  # of all markets
RETRANSMIT_RECORDS: Final = 1_000  # in one answer

BINANCE_ANSWER_S: Final = 10.0
BINANCE_STREAMS: Final = 1_024  # on one WebSocket
BINANCE_USER_STREAMS: Final = 32  # of one user, and on one WebSocket
BINANCE_USERS: Final = 10_000  # who have lately traded, and who have a listen key


def require_positive(settings: object, *names: str) -> None:
    for name in names:
        value = getattr(settings, name)
        if not 0 < value < 2**53:
            raise ValueError(f"{name} must be above 0 and below 2^53, not {value}")


@dataclass(frozen=True)
class ConnectionLimits:
    """What one service allows its clients."""

    connections: int = 1_024
    messages_per_second: int = 0  # per connection; 0 is no limit
    frame_timeout_s: float = 10.0
    stall_timeout_s: float = 30.0
    backlog_mib: int = 256

    def __post_init__(self) -> None:
        require_positive(self, "connections", "frame_timeout_s", "stall_timeout_s", "backlog_mib")
        if self.messages_per_second:
            require_positive(self, "messages_per_second")


@dataclass(frozen=True)
class EngineLimits:
    """Bounds that change what a command does, and are therefore journalled."""

    open_orders: int = 5_000_000
    finished_orders: int = 1_000_000
    users: int = 1_000_000
    retained_reports: int = 1_000_000
    sessions: int = 100_000  # per token
    trades_per_request: int = 100_000
    temporary_session_s: int = 3_600  # how long one is kept with no connection

    def __post_init__(self) -> None:
        require_positive(self, *(field.name for field in fields(EngineLimits)))
