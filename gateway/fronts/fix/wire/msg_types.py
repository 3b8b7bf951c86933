"""The values of MsgType(35)."""

from string import ascii_letters, ascii_uppercase, digits
from typing import Final

HEARTBEAT: Final = "0"
TEST_REQUEST: Final = "1"
RESEND_REQUEST: Final = "2"
REJECT: Final = "3"
SEQUENCE_RESET: Final = "4"
LOGOUT: Final = "5"
LOGON: Final = "A"

NEW_ORDER_SINGLE: Final = "D"
ORDER_CANCEL_REQUEST: Final = "F"
ORDER_CANCEL_REPLACE_REQUEST: Final = "G"
ORDER_STATUS_REQUEST: Final = "H"
ORDER_MASS_CANCEL_REQUEST: Final = "q"
MARKET_DATA_REQUEST: Final = "V"
SECURITY_LIST_REQUEST: Final = "x"

EXECUTION_REPORT: Final = "8"
ORDER_CANCEL_REJECT: Final = "9"
ORDER_MASS_CANCEL_REPORT: Final = "r"
BUSINESS_MESSAGE_REJECT: Final = "j"
MARKET_DATA_SNAPSHOT: Final = "W"
MARKET_DATA_INCREMENTAL_REFRESH: Final = "X"
MARKET_DATA_REQUEST_REJECT: Final = "Y"
SECURITY_LIST: Final = "y"

_STANDARD: Final = frozenset(
    [char for char in digits + ascii_letters if char not in "IOU"]
    + ["A" + char for char in ascii_uppercase]
    + ["B" + char for char in "ABCDEFGH"]
)


def is_valid(msg_type: str) -> bool:
    """Whether FIX 4.4 has it, or leaves it to its users."""
    return msg_type in _STANDARD or msg_type.startswith("U")
