"""How the ports name the same messages, and which roles may send each."""

from typing import Final

from protocol.errors import RefusalError
from protocol.model.commands import AnyCommand, CancelAll, QueryHistory
from protocol.model.messages import AMEND_ACK, CANCEL_ACK, CANCEL_NOTICE, MATCH_ACK, TRADE_REPORT
from protocol.model.reports import Report
from protocol.model.request_types import ADMIN_REQUESTS, STREAM_REQUESTS
from protocol.wire import report_fields
from protocol.wire.frame_writer import FrameWriter, MessageTypes

_ANYONE: Final = ("trader", "feed", "admin")
_TRADERS: Final = ("trader", "admin")

ROLES: Final[dict[str, tuple[str, ...]]] = {
    "MATCH_ORDER": _TRADERS,
    "MATCH_PAIR": _TRADERS,
    "REPLACE_ORDER": _TRADERS,
    "CANCEL_ORDER": _TRADERS,
    "AMEND_ORDER": _TRADERS,
    "CANCEL_ALL": _TRADERS,
    "QUERY_ORDER": _TRADERS,
    "QUERY_ACCOUNT": _TRADERS,
    "QUERY_OPEN_ORDERS": _TRADERS,
    "QUERY_BOOK": _ANYONE,
    "QUERY_INSTRUMENTS": _ANYONE,
    "QUERY_HISTORY": _ANYONE,
    "QUERY_USERS": ("admin",),
    "FEED_START": ("feed", "admin"),
    "FEED_BATCH": ("feed", "admin"),
    "LOGON": _ANYONE,
    "LOGOUT": _ANYONE,
    "REPORT_ACK": _ANYONE,
    "HEARTBEAT": _ANYONE,
    **dict.fromkeys(ADMIN_REQUESTS, ("admin",)),
    **dict.fromkeys(STREAM_REQUESTS, _ANYONE),
}

_HISTORY_ROLES: Final[dict[str, tuple[str, ...]]] = {
    "trades": _ANYONE,
    "candles": _ANYONE,
    "actions": ("admin",),
}

_GATEWAY_NAMES: Final = {
    "MATCH_ORDER": "ORDER_REQUEST",
    "MATCH_PAIR": "PAIR_REQUEST",
    "REPLACE_ORDER": "REPLACE_REQUEST",
    "CANCEL_ORDER": "CANCEL_REQUEST",
    "AMEND_ORDER": "AMEND_REQUEST",
    AMEND_ACK: "AMEND_RESPONSE",
    MATCH_ACK: "ORDER_RESPONSE",
    TRADE_REPORT: "TRADE_NOTIFY",
    CANCEL_ACK: "CANCEL_RESPONSE",
    CANCEL_NOTICE: "CANCEL_RESPONSE",
}


def allowed_to(role: str) -> set[str]:
    return {msg_type for msg_type, roles in ROLES.items() if role in roles}


def check_role(role: str, command: AnyCommand) -> None:
    """For a type of request that is open to more roles than some of its forms are."""
    if role == "admin":
        return
    if isinstance(command, CancelAll) and not command.user:
        raise RefusalError("FORBIDDEN", "allUsers is for an admin")
    if isinstance(command, QueryHistory):
        roles = _HISTORY_ROLES.get(command.kind, _TRADERS)
        if role not in roles:
            raise RefusalError("FORBIDDEN", f"the role {role} may not see {command.kind}")


class Dialect:
    def __init__(self, names: dict[str, str], faces_traders: bool, serves: list[str]) -> None:
        self.requests = {names.get(name, name): name for name in serves}
        self._types = MessageTypes(names)
        self._faces_traders = faces_traders

    def write(self, frames: FrameWriter, report: Report) -> None:
        msg_type, faces_traders = report.msg_type, self._faces_traders
        # A gateway written for the matcher's port learns of such a cancel from the order's status.
        if faces_traders or report.seq or msg_type != CANCEL_NOTICE:
            report_fields.begin(frames, self._types.named(msg_type), report, not faces_traders)
            frames.end()


MATCHER: Final = Dialect({CANCEL_NOTICE: CANCEL_ACK}, False, list(ROLES))
GATEWAY: Final = Dialect(_GATEWAY_NAMES, True, list(ROLES))
MARKET_DATA: Final = Dialect(
    {}, True, ["LOGON", "HEARTBEAT", "QUERY_BOOK", "QUERY_INSTRUMENTS", *STREAM_REQUESTS]
)
