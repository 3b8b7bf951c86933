"""One client connection: its frames become commands, and its reports become frames."""

from collections.abc import Callable
from typing import Final, Protocol

from protocol.errors import RefusalError
from protocol.limits import ECHO_CHARS, ID_CHARS
from protocol.model.access import Identity
from protocol.model.commands import (
    Adopt,
    AnyCommand,
    Connect,
    Echo,
    RefuseOrder,
)
from protocol.model.messages import HEARTBEAT, LOGOUT, Heartbeat
from protocol.model.order_commands import Place
from protocol.model.refusals import refusal
from protocol.model.reports import FillReport, MessageReport, Report
from protocol.model.request_types import (
    LOGON,
    MATCH_ORDER,
    MATCH_PAIR,
    PLACING_REQUESTS,
    STREAM_REQUESTS,
)
from protocol.server.channel import Channel, RequestBatch
from protocol.server.dialects import Dialect, allowed_to, check_role
from protocol.server.port import Port
from protocol.server.token_bucket import TokenBucket
from protocol.wire import envelope, feed_batches, requests
from protocol.wire.fast_decode import FastDecoder
from protocol.wire.fields import Data, optional_text
from protocol.wire.frame_writer import FrameWriter
from protocol.wire.framing import FrameReader
from protocol.wire.scanner import IS_COMPILED

_STREAM_REQUEST_WEIGHT: Final = 128


class Streams(Protocol):
    """A connection's market data, which does not go through the matcher's journal."""

    def request(self, msg_type: str, msg_id: str, data: Data) -> None:
        """Raises RefusalError."""

    def is_owed(self) -> bool: ...
    def close(self) -> None: ...


class ClientHandler(Channel):
    def __init__(
        self,
        number: int,
        port: Port,
        dialect: Dialect,
        identity: Identity | None,
        host: str,
        frames: FrameReader,
        notify: Callable[[], None],
    ) -> None:
        super().__init__(number, notify)
        self.identity = identity
        self.frames = frames
        self.hung_up = False  # no more is read from it
        self.streams: Streams | None = None
        self.may_take_everything = False  # it may turn out to be the one order service
        self._is_due_everything = False
        self._host = host
        self._has_asked = False
        self._acks_owed = 0
        self._turn_ends_at = 0  # a count of frames read
        self._port = port
        self._dialect = dialect
        self._role = identity.role if identity else ""
        self._allowed = allowed_to(self._role)
        self._may_trade = MATCH_ORDER in self._allowed
        self._decoder = FastDecoder()
        self._output = FrameWriter(port.stamp)
        self._bucket = TokenBucket(port.rate_per_s)
        self._refusal_bucket = TokenBucket(port.rate_per_s)

    def connect(self) -> Connect:
        identity = self.identity
        assert identity is not None
        return Connect(self.number, "", identity.name, identity.allowed_users(), self._host)

    def take_for_order_service(self) -> None:
        """It has been silent for longer than a client that means to log on."""
        self._is_due_everything = True

    def read(self, room: int, now_s: float) -> RequestBatch:
        """Takes buffered frames until they weigh `room`."""
        batch = RequestBatch(self, now_s)
        self._bucket.refill(now_s)
        self._refusal_bucket.refill(now_s)
        if self._is_due_everything:
            self._take_everything(batch)
        # Answers given on the spot take up room too, or a flood of them would hold up the others.
        self._turn_ends_at = self.frames.frames_read + room
        while (
            batch.weight < room
            and self.frames.frames_read < self._turn_ends_at
            and not self.hung_up
        ):
            try:
                if not self.frames.has_frame():
                    break
            except RefusalError as error:
                self._port.count_limit(error.code)
                self._answer(batch, "", refusal("", "", error.code, error.message))
                self.hung_up = True
                break
            if not self._read_usual(batch):
                self._request(batch, self.frames.take() or b"")
        return batch

    def write(self, report: Report) -> None:
        self._dialect.write(self._output, report)
        if report.seq:
            self._acks_owed += 1
        if isinstance(report, FillReport):
            self._port.fills_sent += 1
        elif isinstance(report, MessageReport):
            if (code := report.rejection()) is not None:
                self._port.count_rejection(code)
            self.hung_up = self.hung_up or report.msg_type == LOGOUT

    def take_output(self) -> bytes:
        return self._output.take()

    def free_buffers(self) -> None:
        """Once it has ended. It is in reference cycles, and the collector may not run for hours."""
        self.frames.clear()
        self._decoder = FastDecoder()
        self._output = FrameWriter(self._port.stamp)

    def _read_usual(self, batch: RequestBatch) -> bool:
        """False if the frame needs the general decoder, as every refusal does."""
        if not (self._may_trade and self._bucket.has_one()):
            return False
        command = self._decoder.read(self.frames, self.number)
        if command is None:
            return False
        self.frames.skip()
        self._bucket.take()
        if isinstance(command, Place):
            self._port.orders_received += 1
        self._queue(batch, command)
        return True

    def _request(self, batch: RequestBatch, body: bytes) -> None:
        msg_type = ""
        msg_id = ""
        data: Data | None = None
        try:
            wire_type, msg_id, raw_data = envelope.decode(body)
            msg_type = self._known_type(wire_type)
            if msg_type == "FEED_BATCH" and (
                fed := feed_batches.read(self.number, msg_id, raw_data)
            ):
                self._admit(msg_type)
                self.may_take_everything = False
                self._queue(batch, fed)
                return
            data = envelope.decode_data(raw_data)
            if msg_type == "REPORT_ACK" and not self._admits_ack():
                return
            self._admit(msg_type)
            if self.may_take_everything and _is_passive(msg_type, data):
                self.may_take_everything = False
            if msg_type == HEARTBEAT:
                self._take_everything(batch)
                self._answer(batch, msg_id, MessageReport(HEARTBEAT, Heartbeat("pong")))
            elif msg_type == LOGON:
                self._log_on(batch, msg_id, data)
            elif msg_type in STREAM_REQUESTS:
                self._to_streams(msg_type, msg_id, data)
            else:
                command = requests.parse(msg_type, self.number, msg_id, data)
                check_role(self._role, command)
                if IS_COMPILED:
                    self._decoder.learn(body, command)
                self._queue(batch, command)
        except RefusalError as error:
            self._refuse(batch, msg_type, msg_id, data, error)

    def _to_streams(self, msg_type: str, msg_id: str, data: Data) -> None:
        if self.streams is None:
            raise RefusalError(
                "UNKNOWN_TYPE", f"msgType {msg_type} is served on the market data port and on /ws"
            )
        self._turn_ends_at -= _STREAM_REQUEST_WEIGHT
        self.streams.request(msg_type, msg_id, data)

    def _known_type(self, wire_type: str) -> str:
        known = self._dialect.requests
        msg_type = known.get(wire_type) or known.get(wire_type[:64].upper())
        if msg_type is None:
            raise RefusalError("UNKNOWN_TYPE", f"msgType {wire_type[:64]} is not served here")
        return msg_type

    def _admits_ack(self) -> bool:
        """Acknowledgements are free up to one for each report. A later one makes up for any."""
        if self._acks_owed:
            self._acks_owed -= 1
            return True
        return self._bucket.take()

    def _admit(self, msg_type: str) -> None:
        port = self._port
        if msg_type in PLACING_REQUESTS:
            port.orders_received += 2 if msg_type == MATCH_PAIR else 1
        if port.rate_per_s and msg_type != "REPORT_ACK" and not self._bucket.take():
            port.count_limit("RATE_LIMITED")
            raise RefusalError("RATE_LIMITED", f"over {port.rate_per_s} messages a second")
        if msg_type in self._allowed or msg_type in (LOGON, HEARTBEAT):
            return
        if self.identity is None:
            raise RefusalError("NOT_LOGGED_ON", "send LOGON with a token first")
        raise RefusalError("FORBIDDEN", f"the role {self._role} may not send this msgType")

    def _log_on(self, batch: RequestBatch, msg_id: str, data: Data) -> None:
        if self._has_asked:
            raise RefusalError("LATE_LOGON", "LOGON must be a connection's first request")
        command = requests.logon(self.number, msg_id, data)
        token = optional_text(data, "token", ECHO_CHARS)
        access = self._port.access
        if self.identity is None or (token and access.token):
            self.identity = access.authenticate(token)
            self._role = self.identity.role
            self._allowed = allowed_to(self._role)
            self._may_trade = MATCH_ORDER in self._allowed
        self._has_asked = True
        batch.add(command)
        self._take_everything(batch)

    def _refuse(
        self,
        batch: RequestBatch,
        msg_type: str,
        msg_id: str,
        data: Data | None,
        error: RefusalError,
    ) -> None:
        legs = _named_legs(data) if msg_type == MATCH_PAIR else []
        for leg in legs:
            self._refuse(batch, MATCH_ORDER, msg_id, leg, error)
        if legs:
            return
        order_id = _if_readable(data, "orderId", ECHO_CHARS)
        is_order = msg_type in PLACING_REQUESTS and order_id and self._may_trade
        # Only the matcher can add the order's status, but a flood must not get that far.
        if is_order and (error.code != "RATE_LIMITED" or self._refusal_bucket.take()):
            symbol = _if_readable(data, "symbol", ID_CHARS)
            command = RefuseOrder(self.number, msg_id, order_id, error.code, error.message, symbol)
            self._queue(batch, command)
            return
        self._answer(batch, msg_id, refusal(msg_type, order_id, error.code, error.message))
        # Requests sent behind a failed logon must not run as if there had been none.
        if msg_type == LOGON and not self._has_asked:
            self._port.note_failed_logon(self._host, error)
            self.log_out(error)

    def _answer(self, batch: RequestBatch, msg_id: str, report: MessageReport) -> None:
        if self.in_flight and self._port.links_up:
            batch.add(Echo(self.number, msg_id, report.msg_type, report.fields))
        else:
            self.write(report.to(self.number, msg_id))

    def _queue(self, batch: RequestBatch, command: AnyCommand) -> None:
        if self.may_take_everything:
            self._take_everything(batch)
        self._has_asked = True
        batch.add(command)

    def _take_everything(self, batch: RequestBatch) -> None:
        if self.may_take_everything and self._may_trade:
            self.may_take_everything = False
            batch.add(Adopt(self.number, "", everything=True))


def _is_passive(msg_type: str, data: Data) -> bool:
    """Whether the request shows that its sender is no order service without a session."""
    has_session = msg_type == LOGON and bool(data.get("session"))
    return has_session or msg_type.startswith("FEED_") or data.get("passive") is True


def _named_legs(data: Data | None) -> list[Data]:
    """Those of a pair that have an id to be refused under."""
    legs = [requests.leg(data or {}, name) for name in requests.LEG_NAMES]
    return [leg for leg in legs if leg and _if_readable(leg, "orderId", ECHO_CHARS)]


def _if_readable(data: Data | None, name: str, max_chars: int) -> str:
    try:
        return optional_text(data or {}, name, max_chars)
    except RefusalError:
        return ""
