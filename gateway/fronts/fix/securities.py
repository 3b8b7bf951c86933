"""SecurityListRequest, answered from the matcher's instruments."""

from typing import Final

from gateway.fronts.fix.orders.matcher_session import MatcherSession
from gateway.fronts.fix.session.outbox import Outbox
from gateway.fronts.fix.wire import msg_types, tags
from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.values import from_wire, to_wire
from gateway.fronts.fix.wire.writing import field, fields
from protocol.limits import ECHO_CHARS, PART_ROWS
from protocol.model.commands import QueryInstruments
from protocol.model.reports import Fields

_BY_SYMBOL: Final = 0
_ALL: Final = 4
# The values of SecurityRequestResult(560).
_VALID: Final = "0"
_UNSUPPORTED: Final = "1"
_NONE_FOUND: Final = "2"
_UNAVAILABLE: Final = "4"


class SecurityList:
    """The answer to one request."""

    def __init__(self, message: Message, outbox: Outbox) -> None:
        self._outbox = outbox
        self._route = message.return_route()
        self._request_id = message.get(tags.SECURITY_REQ_ID)[:ECHO_CHARS]
        self._kind = message.count(tags.SECURITY_LIST_REQUEST_TYPE)
        self._symbol = from_wire(message.get(tags.SYMBOL)) if self._kind == _BY_SYMBOL else ""
        self._rows: list[Fields] = []

    def fetch(self, matcher: MatcherSession) -> None:
        if self._kind in (_BY_SYMBOL, _ALL):
            matcher.ask(QueryInstruments(0, ""), self._take)
        else:
            self._send(_UNSUPPORTED)

    def _take(self, answer: Fields) -> None:
        if "code" in answer:
            return self._send(_UNAVAILABLE)
        rows = self._rows
        rows += [row for row in answer["instruments"] if self._symbol in ("", row["symbol"])]
        if not answer["last"]:
            return None
        for at in range(0, len(rows), PART_ROWS):
            part = rows[at : at + PART_ROWS]
            heading = {
                tags.TOT_NO_RELATED_SYM: str(len(rows)),
                tags.LAST_FRAGMENT: "Y" if at + PART_ROWS >= len(rows) else "N",
                tags.NO_RELATED_SYM: str(len(part)),
            }
            self._send(_VALID, fields(heading) + "".join(map(_entry, part)))
        return None if rows else self._send(_NONE_FOUND)

    def _send(self, result: str, more: str = "") -> None:
        response_id = f"{self._outbox.numbers.reset_ms}-{self._outbox.numbers.next_out}"
        body = {
            tags.SECURITY_REQ_ID: self._request_id,
            tags.SECURITY_RESPONSE_ID: response_id,
            tags.SECURITY_REQUEST_RESULT: result,
        }
        self._outbox.send_once(msg_types.SECURITY_LIST, self._route + fields(body) + more)


def _entry(row: Fields) -> str:
    """FIX 4.4 has no field for a tick size."""
    entry = {
        tags.SYMBOL: row["symbol"],
        tags.CURRENCY: row["quote"],
        tags.ROUND_LOT: row.get("buyLot", row["lot"]),
        tags.MIN_TRADE_VOL: row.get("minQuantity", row["lot"]),
        tags.TRADING_SESSION_SUB_ID: row["phase"],
        tags.TEXT: f"tick={row['tick']} lot={row['lot']}",
    }
    return "".join([field(tag, to_wire(value)) for tag, value in entry.items()])
