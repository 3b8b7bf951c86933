"""The client's side of a session, with no I/O: each request runs once, each report comes once."""

import itertools
import secrets
from collections import deque
from collections.abc import Callable
from typing import Any

import msgspec

from crossbook.sdk.errors import CrossbookError, DisconnectedError, RefusedError
from crossbook.sdk.results import Cancellation, Fill, OrderStatus, Report
from protocol.errors import PASSING_CODES

Fields = dict[str, Any]
Send = Callable[[str, str, Fields], None]

UNREAD_REPORTS = 1_000_000
_REPORT_TYPES: dict[str, type[Report]] = {
    "TRADE_NOTIFY": Fill,
    "ORDER_STATUS": OrderStatus,
    "CANCEL_RESPONSE": Cancellation,
}
# Their answer is followed by the order's fills, and is complete with its status.
_EXECUTING = ("ORDER_REQUEST",)


class Request:
    def __init__(self, msg_type: str, data: Fields, done: Callable[[], None]) -> None:
        self.msg_type = msg_type
        self.data = data
        self.done = done
        self.msg_id = ""
        self.replies: list[Fields] = []
        self.error: CrossbookError | None = None


class Session:
    def __init__(
        self, name: str | None, token: str | None, last_seq: int | None, cancel_on_disconnect: bool
    ) -> None:
        self.named = name is not None
        self.unread: deque[Report] = deque()
        self.dropped = 0  # unread reports, at the limit
        self.failure: CrossbookError | None = None
        self.caught_up = False
        self._logon = {
            "session": name or f"temporary-{secrets.token_hex(12)}",
            "token": token,
            "cancelOnDisconnect": cancel_on_disconnect,
        }
        self._received = last_seq
        self._acknowledged = 0
        self._replay_until: int | None = None
        self._send: Send | None = None
        self._requests: dict[str, Request] = {}
        self._executing: Request | None = None
        # A named session can be sent the answers to an earlier program's requests.
        prefix = secrets.token_hex(6)
        self._logon_id = f"{prefix}-logon"
        self._msg_ids = (f"{prefix}-{number}" for number in itertools.count())

    def connected(self, send: Send) -> None:
        self._send = send
        send("LOGON", self._logon_id, {**self._logon, "lastSeq": self._received})

    def disconnected(self) -> None:
        self._send = self._replay_until = None
        self.caught_up = False

    def submit(self, request: Request) -> None:
        if self.failure:
            raise self.failure
        request.msg_id = next(self._msg_ids)
        if self._send and self.caught_up:
            self._send(request.msg_type, request.msg_id, request.data)
        self._requests[request.msg_id] = request

    def abandon(self, request: Request) -> None:
        self._requests.pop(request.msg_id, None)

    def acknowledge(self) -> None:
        """Lets the exchange forget reports. A named session's next run gets those still unread."""
        seq = self._received or 0
        if self.named and self.unread:
            seq = (self.unread[0].seq or 1) - 1
        if self._send and self.caught_up and seq > self._acknowledged:
            self._acknowledged = seq
            self._send("REPORT_ACK", "ack", {"seq": seq})

    def fail(self, failure: CrossbookError) -> None:
        self.failure = self.failure or failure
        for request in [*self._requests.values(), *filter(None, [self._executing])]:
            request.error = DisconnectedError(failure.code, failure.message)
            request.done()
        self._requests.clear()
        self._executing = None

    def receive(self, msg_type: str, msg_id: str, data: Fields) -> None:
        """Raises ConnectionError if the connection is over. `failure` is set if that is final."""
        if msg_type == "LOGOUT" and msg_id == self._logon_id:
            raise ConnectionError("an earlier logon of this client arrived late and displaced it")
        if msg_id in (self._logon_id, "error") or (msg_type == "LOGOUT" and "code" in data):
            return self._on_connection_message(data)
        if "seq" in data:
            if data["seq"] != (self._received or 0) + 1:
                raise ConnectionError(f"report {data['seq']} came after {self._received}")
            self._received = data["seq"]
            self._on_report(msg_type, data)
        if request := self._requests.get(msg_id):
            self._on_answer(request, msg_type, data)
        return self._resend_once_caught_up()

    def _on_connection_message(self, data: Fields) -> None:
        if code := data.get("code"):
            if code not in PASSING_CODES:
                kind = RefusedError if self._replay_until is None else DisconnectedError
                self.fail(kind(code, data["message"]))
            raise ConnectionError(data["message"])
        self._received, self._replay_until = data["resumedAfter"], data["lastSeq"]
        self._resend_once_caught_up()

    def _resend_once_caught_up(self) -> None:
        # The logon fenced off the old connection, so what the replay left unanswered never ran.
        if self._send and not self.caught_up and self._received == self._replay_until is not None:
            self.caught_up = True
            for request in self._requests.values():
                request.replies.clear()
                self._send(request.msg_type, request.msg_id, request.data)

    def _on_report(self, msg_type: str, data: Fields) -> None:
        kind = _REPORT_TYPES.get(msg_type)
        if kind is None or data.get("success") is False:
            return
        if len(self.unread) == UNREAD_REPORTS:
            self.unread.popleft()
            self.dropped += 1
        self.unread.append(msgspec.convert(data, kind))
        request = self._executing
        if request and data["orderId"] == request.replies[0]["orderId"]:
            if kind is not Cancellation:
                request.replies.append(data)
            if kind is OrderStatus:
                self._executing = None
                request.done()

    def _on_answer(self, request: Request, msg_type: str, data: Fields) -> None:
        request.replies.append(data)
        if data.get("last") is False:
            return
        del self._requests[request.msg_id]
        if msg_type == "ERROR" or data.get("success") is False:
            request.error = RefusedError(data["code"], data["message"])
        elif request.msg_type in _EXECUTING:
            self._executing = request
            return
        request.done()
