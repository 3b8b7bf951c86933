"""The client's side of a session, with no I/O: each request runs once, each report comes once."""

import itertools
import secrets
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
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
# How many orders each places. Each is acknowledged, and then come its fills and its status.
ORDERS_PLACED = {"ORDER_REQUEST": 1, "REPLACE_REQUEST": 1, "PAIR_REQUEST": 2}


class Request:
    def __init__(self, msg_type: str, data: Fields, done: Callable[[], None]) -> None:
        self.msg_type = msg_type
        self.data = data
        self.done = done
        self.msg_id = ""
        self.sent_on: Send | None = None  # the connection that last carried it
        self.replies: list[Fields] = []
        self.order_ids: list[str] = []  # that it has placed
        self.error: CrossbookError | None = None

    def send(self, send: Send) -> None:
        self.sent_on = send
        self.replies.clear()
        self.order_ids.clear()
        send(self.msg_type, self.msg_id, self.data)

    def has_entered(self) -> bool:
        """Once one of its orders has had a status: whether all have had their last on entry."""
        if len(self.order_ids) == 1:
            return True
        reports = self.replies[len(self.order_ids) :]
        statuses = {each["orderId"]: each["status"] for each in reports if "status" in each}
        # A leg that was cancelled for a reason of its own is about to take the other with it.
        is_ending = any(each.get("reason", "OCO") != "OCO" for each in reports)
        return len(statuses) == 2 and not (is_ending and "PENDING" in statuses.values())


class _Shard:
    """Each numbers its own reports."""

    def __init__(self, received: int | None = None) -> None:
        self.received = received
        self.acknowledged = 0
        self.unread: deque[int] = deque()
        self.replay_until: int | None = None
        self.executing: Request | None = None

    def is_caught_up(self) -> bool:
        return self.replay_until is not None and (self.received or 0) >= self.replay_until


class Session:
    def __init__(
        self,
        name: str | None,
        token: str | None,
        last_seq: int | Sequence[int | None] | None,
        cancel_on_disconnect: bool,
    ) -> None:
        self.named = name is not None
        self.unread: deque[Report] = deque()
        self.dropped = 0  # unread reports, at the limit
        self.failure: CrossbookError | None = None
        self.caught_up = False  # so requests may be sent
        self._logon = {
            "session": name or f"temporary-{secrets.token_hex(12)}",
            "token": token,
            "cancelOnDisconnect": cancel_on_disconnect,
        }
        seqs = last_seq if isinstance(last_seq, Sequence) else [last_seq]
        self._shards = defaultdict(_Shard, enumerate(map(_Shard, seqs)))
        self._shard_count = 1
        self._waits_for_all = True
        self._is_resuming = False
        self._send: Send | None = None
        self._requests: dict[str, Request] = {}
        # A named session can be sent the answers to an earlier program's requests.
        prefix = secrets.token_hex(6)
        self._logon_id = f"{prefix}-logon"
        self._msg_ids = (f"{prefix}-{number}" for number in itertools.count())

    def connected(self, send: Send) -> None:
        self._send, self._waits_for_all, self._is_resuming = send, True, True
        seqs = [self._shards[shard].received for shard in range(max(self._shards, default=0) + 1)]
        send("LOGON", self._logon_id, self._logon | {"lastSeq": seqs if seqs[1:] else seqs[0]})

    def stop_waiting(self) -> None:
        """Lets new requests go, though some shards have not answered the logon."""
        self._waits_for_all = False
        self._resume()

    def disconnected(self) -> None:
        self._send, self.caught_up = None, False
        for shard in self._shards.values():
            shard.replay_until = None

    def submit(self, request: Request) -> None:
        if self.failure:
            raise self.failure
        request.msg_id = next(self._msg_ids)
        if self._send and self.caught_up:
            request.send(self._send)
        self._requests[request.msg_id] = request

    def abandon(self, request: Request) -> None:
        self._requests.pop(request.msg_id, None)

    def take_report(self) -> Report:
        report = self.unread.popleft()
        self._shards[report.shard].unread.popleft()
        return report

    def acknowledge(self) -> None:
        """Lets the exchange forget reports. A named session's next run gets those still unread."""
        for number, shard in self._shards.items():
            seq = shard.unread[0] - 1 if self.named and shard.unread else shard.received or 0
            if self._send and shard.is_caught_up() and seq > shard.acknowledged:
                shard.acknowledged = seq
                self._send("REPORT_ACK", "ack", {"seq": seq, "shard": number or None})

    def fail(self, failure: CrossbookError) -> None:
        self.failure = self.failure or failure
        executing = [shard.executing for shard in self._shards.values() if shard.executing]
        for request in [*self._requests.values(), *executing]:
            request.error = DisconnectedError(failure.code, failure.message)
            request.done()
        self._requests.clear()
        for shard in self._shards.values():
            shard.executing = None

    def receive(self, msg_type: str, msg_id: str, data: Fields) -> None:
        """Raises ConnectionError if the connection is over. `failure` is set if that is final."""
        shard = self._shards[data.get("shard", 0)]
        if msg_type == "LOGOUT" and msg_id == self._logon_id:
            raise ConnectionError("an earlier logon of this client arrived late and displaced it")
        if msg_id in (self._logon_id, "error") or (msg_type == "LOGOUT" and "code" in data):
            self._on_connection_message(shard, data)
        elif "seq" in data:
            if data["seq"] != (shard.received or 0) + 1:
                raise ConnectionError(f"report {data['seq']} came after {shard.received}")
            shard.received = data["seq"]
            self._on_report(shard, msg_type, data)
        if request := self._requests.get(msg_id):
            self._on_answer(shard, request, msg_type, data)
        self._resume()

    def _on_connection_message(self, shard: _Shard, data: Fields) -> None:
        if code := data.get("code"):
            if code not in PASSING_CODES:
                kind = DisconnectedError if self.caught_up else RefusedError
                self.fail(kind(code, data["message"]))
            raise ConnectionError(data["message"])
        shard.received, shard.replay_until = data["resumedAfter"], data["lastSeq"]
        self._shard_count = data.get("shards", 1)

    def _resume(self) -> None:
        """The logon fenced off the old connection, so what no replay has answered never ran."""
        if not (self._send and self._is_resuming):
            return
        ready = [self._shards[shard].is_caught_up() for shard in range(self._shard_count)]
        if all(ready) or (any(ready) and not self._waits_for_all and not self.caught_up):
            self.caught_up, self._is_resuming = True, not all(ready)
            for request in self._requests.values():
                if request.sent_on is None or (all(ready) and request.sent_on is not self._send):
                    request.send(self._send)

    def _on_report(self, shard: _Shard, msg_type: str, data: Fields) -> None:
        kind = _REPORT_TYPES.get(msg_type)
        if kind is None or data.get("success") is False:
            return
        if len(self.unread) == UNREAD_REPORTS:
            self.take_report()
            self.dropped += 1
        self.unread.append(msgspec.convert(data, kind))
        shard.unread.append(data["seq"])
        request = shard.executing
        if request and data["orderId"] in request.order_ids:
            request.replies.append(data)
            if kind is OrderStatus and request.has_entered():
                shard.executing = None
                request.done()

    def _on_answer(self, shard: _Shard, request: Request, msg_type: str, data: Fields) -> None:
        if request.msg_type == "REPLACE_REQUEST" and msg_type == "CANCEL_RESPONSE":
            return  # the new order's answer is to come
        request.replies.append(data)
        if data.get("last") is False:
            return
        if msg_type == "ERROR" or data.get("success") is False:
            request.error = RefusedError(data["code"], data["message"])
        elif request.msg_type in ORDERS_PLACED:
            request.order_ids.append(data["orderId"])
            if len(request.order_ids) == ORDERS_PLACED[request.msg_type]:
                shard.executing = self._requests.pop(request.msg_id)
            return
        del self._requests[request.msg_id]
        request.done()
