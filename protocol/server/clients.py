"""Moves bytes between client connections and a multiplexer."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import trio
from prometheus_client.metrics_core import Metric

from protocol.errors import RefusalError
from protocol.limits import ConnectionLimits
from protocol.metrics import Families
from protocol.model.access import Identity
from protocol.net.clock import wall_ms
from protocol.net.connection import Transport
from protocol.net.listeners import Listeners, error_frame
from protocol.server.channel import Channel, RequestBatch
from protocol.server.client_handler import ClientHandler, Streams
from protocol.server.multiplexer import Multiplexer
from protocol.server.port import Port
from protocol.wire.framing import FrameReader

# How long a client that has closed its sending half is kept for the answers still due to it.
_ANSWER_WAIT_S = 5.0
_STOP_POLL_S = 0.01
# With access.single_order_service, a client that has not spoken by now is taken for that service.
_SILENT_S = 0.5
# A client is not read while its unread replies fill this part of the backlog that it is allowed.
_PAUSE_FRACTION = 16


class Reader(Protocol):
    def read(self, handler: ClientHandler, now_s: float) -> None:
        """Queues requests that the handler has buffered."""


class Front(Reader, Protocol):
    """A multiplexer, or a router that has one for each shard."""

    @property
    def port(self) -> Port: ...
    def open(
        self,
        identity: Identity | None,
        frames: FrameReader,
        notify: Callable[[], None],
        host: str = ...,
    ) -> ClientHandler: ...
    def next_number(self) -> int: ...
    def add(self, channel: Channel) -> None: ...
    def close(self, channel: Channel, now_s: float) -> None: ...
    def room(self, channel: Channel) -> int: ...
    def submit(self, batch: RequestBatch) -> None: ...
    def is_settled(self) -> bool: ...


class _ReadClock:
    def __init__(self, timeout_s: float) -> None:
        self.logon_due = trio.current_time() + timeout_s
        self.frame_due = math.inf


class Clients:
    def __init__(
        self,
        multiplexer: Front,
        limits: ConnectionLimits,
        forward: Callable[[], None],
        reader: Reader | None = None,
    ) -> None:
        """`forward` is called when the multiplexer may have commands waiting."""
        self._reader = reader or multiplexer
        self._multiplexer = multiplexer
        self._limits = limits
        self._forward = forward
        self._readers: set[trio.CancelScope] = set()
        self._serving = 0
        self._stopping = False

    async def serve(
        self, connection: Transport, identity: Identity | None, streams: Streams | None = None
    ) -> None:
        self._serving += 1
        try:
            await self._converse(connection, identity, streams)
            await connection.drain()
        finally:
            self._serving -= 1
        await connection.finish()

    async def _converse(
        self, connection: Transport, identity: Identity | None, streams: Streams | None
    ) -> None:
        changed = trio.lowlevel.ParkingLot()
        reading = trio.CancelScope()

        def notify() -> None:
            connection.send(handler.take_output())
            changed.unpark_all()
            if handler.hung_up:
                reading.cancel()

        def end_if_revoked() -> None:
            if self._multiplexer.port.access.has_revoked(handler.identity):
                handler.log_out(RefusalError("BAD_TOKEN", "this token has been revoked or changed"))
                notify()

        handler = self._multiplexer.open(identity, connection.frames, notify, connection.host)
        handler.streams = streams
        self._readers.add(reading)
        self._multiplexer.port.on_new_tokens.add(end_if_revoked)
        try:
            with reading:
                if self._multiplexer.port.access.single_order_service and streams is None:
                    await self._greet_order_service(connection, handler)
                await self._read(connection, handler, changed)
            with trio.move_on_after(_ANSWER_WAIT_S):
                while handler.in_flight and self._multiplexer.port.links_up:
                    await changed.park()
                while streams and streams.is_owed() and not handler.hung_up:
                    await trio.sleep(_STOP_POLL_S)
        finally:
            if streams:
                streams.close()
            self._readers.remove(reading)
            self._multiplexer.port.on_new_tokens.remove(end_if_revoked)
            self._multiplexer.close(handler, trio.current_time())
            handler.free_buffers()
            self._forward()

    async def await_first_frame(self, connection: Transport, identity: Identity | None) -> bool:
        """False if the connection was ended for sending none in time."""
        clock = _ReadClock(self._limits.frame_timeout_s)
        is_patient = identity is None or not self._multiplexer.port.access.single_order_service
        deadline_s = math.inf if is_patient else connection.opened_s + _SILENT_S
        # `serve` will answer a frame that is too large.
        with contextlib.suppress(RefusalError), trio.move_on_at(deadline_s):
            while connection.frames.peek() is None:
                if not await self._receive(connection, clock, identity):
                    await connection.finish()
                    return False
        return True

    async def stop(self) -> None:
        """Reads no more, and waits while each connection is answered and closed."""
        self._stopping = True
        for reader in self._readers:
            reader.cancel()
        while self._serving or not self._multiplexer.is_settled():
            await trio.sleep(_STOP_POLL_S)

    async def _greet_order_service(self, connection: Transport, handler: ClientHandler) -> None:
        """Waits for its first bytes. A port scan, which closes at once, is given nothing."""
        handler.may_take_everything = True
        if not connection.frames.has_leftover():
            with trio.move_on_at(connection.opened_s + _SILENT_S) as waiting:
                await connection.receive_some()
            if waiting.cancelled_caught:
                handler.take_for_order_service()

    async def _read(
        self, connection: Transport, handler: ClientHandler, changed: trio.lowlevel.ParkingLot
    ) -> None:
        multiplexer, frames = self._multiplexer, connection.frames
        clock = _ReadClock(self._limits.frame_timeout_s)
        while not self._stopping:
            await connection.drain(connection.max_backlog_bytes // _PAUSE_FRACTION)
            while multiplexer.room(handler) <= 0:
                await changed.park()
            read_before = frames.frames_read
            multiplexer.port.stamp.set_time(wall_ms())
            self._take_requests(handler)
            if handler.in_flight:
                self._forward()
            handler.notify()
            if handler.hung_up:
                return
            if frames.frames_read > read_before:
                clock.frame_due = math.inf
                if frames.has_leftover():
                    await trio.lowlevel.checkpoint()
                    continue
            if not await self._receive(connection, clock, handler.identity):
                return

    def _take_requests(self, handler: ClientHandler) -> None:
        self._reader.read(handler, trio.current_time())

    async def _receive(
        self, connection: Transport, clock: _ReadClock, identity: Identity | None
    ) -> bool:
        """False if the client has finished sending, or has run out of time."""
        timeout_s = self._limits.frame_timeout_s
        if connection.is_mid_frame():
            clock.frame_due = min(clock.frame_due, trio.current_time() + timeout_s)
        due = clock.frame_due if identity else min(clock.frame_due, clock.logon_due)
        if due == math.inf:
            return await connection.receive_some()
        with trio.move_on_at(due):
            return await connection.receive_some()
        if due == clock.frame_due:
            error = RefusalError("FRAME_TIMEOUT", f"a frame took over {timeout_s:g} s to arrive")
        else:
            error = RefusalError("NOT_LOGGED_ON", f"no LOGON within {timeout_s:g} s")
        self._multiplexer.port.count_limit(error.code)
        connection.send(error_frame(error))
        return False


def port_metrics(
    families: Families, multiplexers: Sequence[Multiplexer], listeners: Listeners
) -> Iterator[Metric]:
    yield families.gauge("connections", "Open connections.", len(listeners.connections))
    yield families.gauge(
        "send_queue_bytes",
        "Output that connections have not yet taken.",
        sum(connection.backlog_bytes for connection in listeners.connections),
    )
    yield families.gauge(
        "requests_in_flight",
        "Clients' unanswered requests, by weight.",
        sum(multiplexer.in_flight for multiplexer in multiplexers),
    )
    yield families.counters(
        "limit_hits",
        "Requests refused and connections closed at a limit or an access check.",
        "code",
        multiplexers[0].port.limits_hit,
    )
