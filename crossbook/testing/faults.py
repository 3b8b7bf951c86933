"""Stands between the gateway and its clients, to record what they send and to cause faults."""

import itertools
from collections import deque
from collections.abc import Callable

import trio

from crossbook.testing.messages import Received, Refuse
from gateway.fronts.binance import errors
from protocol.errors import RefusalError
from protocol.limits import ConnectionLimits
from protocol.model.access import Identity
from protocol.model.command_rows import orders_of
from protocol.model.commands import RefuseOrder
from protocol.net.clock import wall_ms
from protocol.net.connection import Transport
from protocol.net.tasks import running
from protocol.net.waiters import Waiters
from protocol.server.channel import RequestBatch
from protocol.server.client_handler import ClientHandler, Streams
from protocol.server.clients import Clients, Front
from protocol.wire import envelope
from protocol.wire.framing import FrameReader, bodies_of, frame

OWN_SESSION = "crossbook-test-controls"
_KEPT = 100_000
_UNRECORDED = ("HEARTBEAT", "REPORT_ACK")
_SHOWN_CHARS = 200


class Faults:
    """It outlives each gateway."""

    def __init__(self) -> None:
        self.received: deque[Received] = deque(maxlen=_KEPT)
        self.refusals: deque[Refuse] = deque()
        self.binance_errors: deque[int] = deque()
        self.drops_after_order = 0
        self.delay_s = 0.0
        self.changed = Waiters()
        self.connections: dict[FrameReader, _Interposed] = {}
        self.numbers = itertools.count(1)

    def clear(self) -> None:
        self.received.clear()
        self.refusals.clear()
        self.binance_errors.clear()
        self.drops_after_order = 0
        self.delay_replies(0)

    def delay_replies(self, seconds: float) -> None:
        self.delay_s = seconds
        self.changed.wake()

    def intercept_binance(self, is_signed: bool) -> None:
        """Raises ApiError. Only a signed request has a timestamp to be wrong."""
        if self.binance_errors and (is_signed or self.binance_errors[0] > 0):
            error = self.binance_errors.popleft()
            raise errors.outside_window() if error < 0 else errors.over_weight(error, wall_ms())

    def drop_connections(self) -> int:
        for each in self.connections.values():
            each.scope.cancel()
        return sum(not each.is_own for each in self.connections.values())


class FaultyClients(Clients):
    def __init__(
        self, faults: Faults, front: Front, limits: ConnectionLimits, forward: Callable[[], None]
    ) -> None:
        super().__init__(front, limits, forward)
        self._faults = faults

    async def serve(
        self, connection: Transport, identity: Identity | None, streams: Streams | None = None
    ) -> None:
        interposed = _Interposed(connection, self._faults)
        self._faults.connections[interposed.frames] = interposed
        try:
            with interposed.scope:
                async with running(interposed.send_delayed):
                    await super().serve(interposed, identity, streams)
        finally:
            del self._faults.connections[interposed.frames]

    def _take_requests(self, handler: ClientHandler) -> None:
        front = self._multiplexer
        batch = handler.read(front.room(handler), trio.current_time())
        self._tamper(batch, self._faults.connections[handler.frames])
        front.submit(batch)

    def _tamper(self, batch: RequestBatch, connection: "_Interposed") -> None:
        if connection.is_own:
            return
        faults, commands = self._faults, batch.commands
        batch.channel.in_flight -= batch.weight
        batch.commands, batch.weight = [], 0
        for command in commands:
            orders = orders_of(command)
            if orders and faults.refusals:
                refusal = faults.refusals.popleft()
                for order in orders:
                    ids = order.client, order.msg_id, order.order_id
                    batch.add(RefuseOrder(*ids, refusal.code, refusal.message, order.symbol))
                continue
            if orders and faults.drops_after_order and connection.last_order is None:
                faults.drops_after_order -= 1
                connection.last_order = orders[0].order_id
            batch.add(command)


class _Interposed:
    """A `Transport` over the client's own."""

    def __init__(self, inner: Transport, faults: Faults) -> None:
        self.host = inner.host
        self.opened_s = inner.opened_s
        self.frames = FrameReader()
        self.max_backlog_bytes = inner.max_backlog_bytes
        self.scope = trio.CancelScope()
        self.is_own = False  # the controls themselves seed and fund through it
        self.last_order: str | None = None  # in place of whose answer it is dropped
        self._inner = inner
        self._faults = faults
        self._number = next(faults.numbers)
        self._delayed: deque[tuple[float, bytes]] = deque()  # each with when it was sent
        self._pass_on_frames()

    @property
    def backlog_bytes(self) -> int:
        return self._inner.backlog_bytes

    def send(self, data: bytes) -> None:
        if not data or self.scope.cancel_called:
            return
        if self.last_order is not None:
            bodies = bodies_of(data)
            kept = list(itertools.takewhile(lambda body: not self._is_last_answer(body), bodies))
            data = b"".join(map(frame, kept))
            if len(kept) < len(bodies):
                self.scope.cancel()
        if self._delayed or (self._faults.delay_s and not self.is_own):
            self._delayed.append((trio.current_time(), data))
            self._faults.changed.wake()
        else:
            self._inner.send(data)

    def send_framed(self, data: bytes) -> None:
        self._inner.send_framed(data)

    def on_drained(self, callback: Callable[[], None]) -> None:
        self._inner.on_drained(callback)

    def is_mid_frame(self) -> bool:
        return self._inner.is_mid_frame()

    async def drain(self, to_bytes: int = 0) -> None:
        while self._delayed and not to_bytes:
            await self._faults.changed.wait()
        await self._inner.drain(to_bytes)

    async def receive_some(self) -> bool:
        is_open = await self._inner.receive_some()
        self._pass_on_frames()
        return is_open

    async def finish(self) -> None:
        await self._inner.finish()

    async def send_delayed(self) -> None:
        faults, delayed = self._faults, self._delayed
        while True:
            while delayed and delayed[0][0] + faults.delay_s <= trio.current_time():
                self._inner.send(delayed.popleft()[1])
                faults.changed.wake()
            with trio.move_on_at(delayed[0][0] + faults.delay_s if delayed else float("inf")):
                await faults.changed.wait()

    def _is_last_answer(self, body: bytes) -> bool:
        msg_type, _, data = envelope.decode_own(body)
        return msg_type == "ORDER_RESPONSE" and data.get("orderId") == self.last_order

    def _pass_on_frames(self) -> None:
        theirs = self._inner.frames
        try:
            while (body := theirs.take()) is not None:
                self._record(body)
                self.frames.add(frame(body))
        except RefusalError:
            start = theirs.body_start()
            self.frames.add(theirs.buffer[start - 4 : start])  # the length that is too large

    def _record(self, body: bytes) -> None:
        try:
            msg_type, msg_id, raw = envelope.decode(body)
            data = envelope.decode_data(raw)
        except RefusalError:
            msg_type, msg_id, data = "", "", {"text": body[:_SHOWN_CHARS].decode(errors="replace")}
        if msg_type.upper() == "LOGON":
            self.is_own = data.get("session") == OWN_SESSION
            data.pop("token", None)
        if not (self.is_own or msg_type.upper() in _UNRECORDED):
            self._faults.received.append(Received(msg_type, msg_id, data, self._number, wall_ms()))
