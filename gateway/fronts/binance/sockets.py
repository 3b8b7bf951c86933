"""A client's WebSocket: JSON requests in, batches of messages out, and its subscriptions."""

import contextlib
from collections.abc import Awaitable, Callable, Hashable
from typing import Any

import msgspec
import trio
from anyio.abc import TaskGroup, TaskStatus

from gateway.fronts.binance.api import timed_out
from protocol.errors import RefusalError
from protocol.limits import BINANCE_ANSWER_S, CUT_OFF_HEAVY_BYTES, CUT_OFF_HEAVY_LAG_S, ID_CHARS
from protocol.net.connection import Connection
from protocol.net.wakeup import Wakeup
from protocol.net.websocket import WebSocket
from protocol.wire.framing import websocket_frame

Subscription = contextlib.AbstractAsyncContextManager[None]
Message = bytes | Callable[[], bytes]
# A number keeps the text that its signature covers, and never becomes a float.
_decode = msgspec.json.Decoder(dict[str, Any], float_hook=str).decode
_REQUESTS_A_TURN = 256
_PAUSE_BYTES = CUT_OFF_HEAVY_BYTES // 16


def decoded(body: bytes) -> dict[str, Any] | None:
    """None unless it is an object with an id that can be sent back."""
    try:
        request = _decode(body)
    except (ValueError, RecursionError):
        return None
    own_id = request.get("id")
    is_text = isinstance(own_id, str) and len(own_id) <= ID_CHARS
    return (
        request
        if own_id is None or is_text or (type(own_id) is int and abs(own_id) < 2**63)
        else None
    )


class Socket:
    """Messages that are put before the upgrade wait for it."""

    def __init__(self, connection: Connection, tasks: TaskGroup) -> None:
        self.subscriptions: dict[Hashable, trio.CancelScope] = {}
        self._connection = connection
        self._tasks = tasks
        self._reading = trio.CancelScope()
        self._messages: list[Message] = []
        self._has_messages = Wakeup()
        self._held_from: int | None = None

    def put(self, message: Message) -> None:
        """A function is called in this socket's own task, when the message is sent."""
        self._messages.append(message)
        self._has_messages.set()

    def hold(self) -> None:
        """What is put from now on waits behind the next `answer`."""
        self._held_from = len(self._messages)

    def answer(self, message: bytes) -> None:
        at, self._held_from = self._held_from, None
        self._messages.insert(len(self._messages) if at is None else at, message)
        self._has_messages.set()

    def hang_up(self) -> None:
        self._reading.cancel()

    async def subscribe(self, key: Hashable, subscription: Subscription) -> None:
        """Returns once it has begun. Raises RefusalError."""
        with trio.move_on_after(BINANCE_ANSWER_S):
            self.subscriptions[key] = await self._tasks.start(self._keep, subscription)
            return
        raise timed_out()

    def unsubscribe(self, key: Hashable) -> None:
        self.subscriptions.pop(key).cancel()

    async def converse(
        self,
        websocket: WebSocket,
        take: Callable[[bytes], Awaitable[None]],
        end_turn: Callable[[], None] = lambda: None,
    ) -> None:
        """Until either end hangs up. `end_turn` is called before each wait for more requests."""
        self._tasks.start_soon(self._write)
        with self._reading, contextlib.suppress(RefusalError):  # of a message that is too large
            while True:
                await websocket.drain(_PAUSE_BYTES)
                try:
                    taken = 0
                    while (
                        taken < _REQUESTS_A_TURN and (body := websocket.frames.take()) is not None
                    ):
                        taken += 1
                        await take(body)
                finally:
                    end_turn()
                if taken == _REQUESTS_A_TURN:
                    await trio.lowlevel.checkpoint()
                elif not await websocket.receive_some():
                    break
        self._flush()

    async def _keep(
        self, subscription: Subscription, *, task_status: TaskStatus[trio.CancelScope]
    ) -> None:
        with trio.CancelScope() as scope:
            async with subscription:
                task_status.started(scope)
                await trio.sleep_forever()

    async def _write(self) -> None:
        while True:
            if self._connection.backlog_bytes > CUT_OFF_HEAVY_BYTES:
                await self._cut_off_if_still_behind()
            self._flush()
            await self._has_messages.wait()

    async def _cut_off_if_still_behind(self) -> None:
        with trio.move_on_after(CUT_OFF_HEAVY_LAG_S):
            return await self._connection.drain(CUT_OFF_HEAVY_BYTES)
        return self._connection.abort("BACKLOG")

    def _flush(self) -> None:
        count = len(self._messages) if self._held_from is None else self._held_from
        due, self._messages = self._messages[:count], self._messages[count:]
        self._held_from = None if self._held_from is None else 0
        bodies = [each if isinstance(each, bytes) else each() for each in due]
        self._connection.send(b"".join(map(websocket_frame, bodies)))
