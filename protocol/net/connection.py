"""One framed connection, with a single writer and a bounded queue."""

import contextlib
import functools
from collections import deque
from collections.abc import AsyncIterator, Callable
from typing import Protocol

import anyio
from anyio.abc import TaskGroup

from protocol.limits import MIB, ConnectionLimits
from protocol.net.pipes import Pipe
from protocol.net.waiters import Waiters
from protocol.output_gate import OutputGate
from protocol.wire.framing import FrameReader

_LINGER_S = 1.0
_SILENCE_LOOKS = 10
_HELD_FRACTION = 16
_ALWAYS_OPEN = OutputGate()


class Transport(Protocol):
    """A `Connection`, or a WebSocket that stands in for one."""

    host: str  # of a client that connected to us
    opened_s: float

    @property
    def frames(self) -> FrameReader: ...
    @property
    def backlog_bytes(self) -> int: ...
    @property
    def max_backlog_bytes(self) -> int: ...
    def send(self, data: bytes) -> None:
        """Takes length-prefixed frames."""

    def send_framed(self, data: bytes) -> None:
        """Takes messages that are framed for this transport already."""

    def on_drained(self, callback: Callable[[], None]) -> None: ...
    def is_mid_frame(self) -> bool: ...
    async def drain(self, to_bytes: int = 0) -> None: ...
    async def receive_some(self) -> bool: ...
    async def finish(self) -> None: ...


class Connection:
    """`send` never blocks, so one slow reader cannot hold up a batch meant for many."""

    def __init__(self, pipe: Pipe, limits: ConnectionLimits, host: str = "") -> None:
        self.host = host
        self.opened_s = anyio.current_time()
        self.frames = FrameReader()
        self.reads = 0
        self.max_backlog_bytes = limits.backlog_mib * MIB
        self.failure = ""  # why the connection was cut, if it was
        self.gate = _ALWAYS_OPEN
        self._queued_bytes = 0
        self._held_bytes = 0  # by the gate
        self._socket = self._pipe = pipe  # the same, until it moves
        self._is_aborted = False
        self._stall_timeout_s = limits.stall_timeout_s
        self._queue: deque[memoryview] = deque()
        self._writer = Waiters()
        self._watchers = Waiters()
        self._scope = anyio.CancelScope()
        self._drained: Callable[[], None] | None = None

    @property
    def backlog_bytes(self) -> int:
        """What the gate holds counts only once it is much, so that a sync slows no stream."""
        is_much = self._held_bytes > self.max_backlog_bytes // _HELD_FRACTION
        return self._queued_bytes + (self._held_bytes if is_much else 0)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Runs the writer beside the block. The block is cancelled if the connection fails."""
        try:
            with self._scope:
                async with anyio.create_task_group() as tasks:
                    tasks.start_soon(self._write_queue)
                    yield
                    tasks.cancel_scope.cancel()
        finally:
            self.abort(self.failure)
            self._queue.clear()  # it may be large, and its owner may wait for the collector
            if self._pipe is not self._socket:
                await self._pipe.close()
            await self._socket.close()

    def abort(self, failure: str) -> None:
        if not self._is_aborted:
            self.failure, self._is_aborted = failure, True
            self._scope.cancel()

    def send(self, data: bytes) -> None:
        if data and self.gate.is_closed:
            self._held_bytes += len(data)
            self.gate.when_open(functools.partial(self._write_held, data))
        elif data:
            self._write(data)

    def send_framed(self, data: bytes) -> None:
        self.send(data)

    def on_drained(self, callback: Callable[[], None]) -> None:
        self._drained = callback

    def is_mid_frame(self) -> bool:
        return self.frames.has_leftover()

    async def drain(self, to_bytes: int = 0) -> None:
        while self._queued_bytes + self._held_bytes > to_bytes:
            await self._watchers.wait()

    async def receive_bytes(self) -> bytes:
        """Empty once the other end has finished sending."""
        try:
            data = await self._pipe.read()
        except OSError as error:
            self.abort(str(error))
            await anyio.sleep_forever()
        self.reads += 1
        return data

    async def receive_some(self) -> bool:
        """Adds to `frames`. False once the other end has finished sending."""
        data = await self.receive_bytes()
        self.frames.add(data)
        return bool(data)

    def poll(self, spin_s: float) -> bool:
        """Like `receive_some`, for an answer that is about to come. False if none did."""
        data = self._pipe.poll(spin_s)
        if data:
            self.reads += 1
            self.frames.add(data)
        return bool(data)

    async def abort_if_silent(self, silence_s: float) -> None:
        """Cheaper than a timeout on each read. A stall of this process is not held against it."""
        reads, quiet_looks = self.reads, 0
        while quiet_looks < _SILENCE_LOOKS:
            await anyio.sleep(silence_s / _SILENCE_LOOKS)
            reads, quiet_looks = self.reads, quiet_looks + 1 if self.reads == reads else 0
        self.abort("it fell silent")

    async def finish(self) -> None:
        """Sends what is queued and closes in a way that lets the other end read it."""
        await self.drain()
        if self._pipe is not self._socket:
            return await anyio.sleep(_LINGER_S)  # the other end closes once it has read it all
        # Closing with input unread sends a reset, which can destroy our last words in transit.
        with anyio.move_on_after(_LINGER_S), contextlib.suppress(OSError):
            self._socket.finish_writing()
            while await self._socket.read():
                pass

    def move_to(self, pipe: Pipe, tasks: TaskGroup) -> None:
        """Nothing may be queued. The socket then only tells that the other end is still there."""
        tasks.start_soon(self._abort_when_closed)
        self._pipe = pipe

    def _write(self, data: bytes) -> None:
        if self._is_aborted:
            return
        # Writing now spares an idle system a trip through the scheduler.
        written = 0 if self._queue else self._pipe.write_now(data)
        if written < len(data):
            self._queue.append(memoryview(data)[written:])
            self._queued_bytes += len(data) - written
            self._writer.wake()
            if self._queued_bytes > self.max_backlog_bytes:
                self.abort("BACKLOG")

    def _write_held(self, data: bytes) -> None:
        had_backlog = self.backlog_bytes > 0
        self._held_bytes -= len(data)
        self._write(data)
        self._watchers.wake()
        if self._drained and had_backlog and not self.backlog_bytes:
            self._drained()

    async def _abort_when_closed(self) -> None:
        with contextlib.suppress(OSError):
            await self._socket.read()
        self.abort("it closed the connection")

    async def _write_queue(self) -> None:
        while True:
            while not self._queue:
                await self._writer.wait()
            try:
                with anyio.move_on_after(self._stall_timeout_s) as waiting:
                    written = await self._pipe.write(self._queue[0])
            except OSError as error:
                return self.abort(str(error))
            if waiting.cancelled_caught:
                return self.abort("STALLED")
            self._dequeue(written)
            # A turn of the scheduler for each piece could let the queue grow faster than it goes.
            while self._queue and (written := self._pipe.write_now(self._queue[0])):
                self._dequeue(written)
            self._watchers.wake()
            if self._drained and not self._queue:
                self._drained()

    def _dequeue(self, written: int) -> None:
        self._queued_bytes -= written
        self._queue[0] = self._queue[0][written:]
        if not self._queue[0]:
            self._queue.popleft()
