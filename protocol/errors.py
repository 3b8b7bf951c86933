"""The two kinds of expected failure: a refused request, and a service that cannot go on."""

from typing import Literal, get_args

# Clients branch on these, and the journal stores them: add, but never rename.
Code = Literal[
    "BAD_MESSAGE",
    "UNKNOWN_TYPE",
    "FRAME_TOO_LARGE",
    "FRAME_TIMEOUT",
    "TOO_MANY_CONNECTIONS",
    "RATE_LIMITED",
    "UNAVAILABLE",
    "LINK_LOST",
    "NOT_LOGGED_ON",
    "BAD_TOKEN",
    "LATE_LOGON",
    "FORBIDDEN",
    "SESSION_REPLACED",
    "SESSION_BEHIND",
    "REPORTS_EXPIRED",
    "TOO_MANY_SESSIONS",
    "MISSING_FIELD",
    "INVALID_FIELD",
    "UNKNOWN_SYMBOL",
    "INVALID_PRICE",
    "INVALID_QUANTITY",
    "DUPLICATE_ORDER_ID",
    "TOO_MANY_ORDERS",
    "TOO_MANY_USERS",
    "UNKNOWN_ORDER",
    "NOT_OWNER",
    "ORDER_FINISHED",
    "WRONG_PHASE",
    "NO_CANCEL_WINDOW",
    "PRICE_LIMIT",
    "MIN_NOTIONAL",
    "WOULD_TRADE",
    "INSUFFICIENT_FUNDS",
    "NOT_FUNDED",
    "ALREADY_LISTED",
    "TOO_MANY_INSTRUMENTS",
    "SNAPSHOT_FAILED",
    "TOO_MANY_SUBSCRIPTIONS",
    "SLOW_SUBSCRIBER",
    "NO_MULTICAST",
    "FEED_MISMATCH",
    "WRONG_SHARD",
    "POISON_REQUEST",
    "PRICE_CAGE",
    "SHORT_SALE",
    "T_PLUS_ONE",
    "USER_LIMIT",
    "NO_HISTORY",
    "HISTORY_BEHIND",
    "WOULD_TRIGGER",
    "WRONG_STATUS",
    "NOT_SMALLER",
]

CODES: tuple[Code, ...] = get_args(Code)

# Another connection cannot mend any other refusal.
PASSING_CODES = (
    "UNAVAILABLE",
    "LINK_LOST",
    "RATE_LIMITED",
    "TOO_MANY_CONNECTIONS",
    "FRAME_TIMEOUT",
    "SLOW_SUBSCRIBER",
)


class RefusalError(Exception):
    """A request that will not be carried out. The message names the field at fault."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code: Code = code
        self.message = message


UNAVAILABLE = RefusalError(
    "UNAVAILABLE", "the matcher cannot be reached, and this request was not forwarded"
)


class OperatingError(Exception):
    """A fault in settings, files or the machine, which the operator can mend. One line."""
