"""Keeps a session connected."""

import ssl

import msgspec
import trio

from crossbook.sdk.errors import DisconnectedError
from crossbook.sdk.session import Fields, Request, Session
from protocol import envelope
from protocol.errors import RefusalError
from protocol.framing import frame
from protocol.limits import FRAME_BYTES, ConnectionLimits
from protocol.net.address import Address
from protocol.net.clock import wall_ms
from protocol.net.connection import Connection, open_stream

_CONNECT_S = 5.0
_HEARTBEAT_S = 5.0
_SILENCE_S = 20.0
_ACKNOWLEDGE_S = 0.25
_FIRST_RETRY_S = 0.05
_LONGEST_RETRY_S = 1.0
_GOODBYE_S = 2.0


class Channel:
    def __init__(
        self, session: Session, address: Address, tls: ssl.SSLContext | None, reconnect_s: float
    ) -> None:
        self.session = session
        self.changed = trio.lowlevel.ParkingLot()
        self._address = address
        self._tls = tls
        self._reconnect_s = reconnect_s
        self._lost_at_s: float | None = None  # None until the first logon

    async def run(self) -> None:
        """Ends when the session has failed. Only a session that once logged on is retried."""
        pause_s = _FIRST_RETRY_S
        while not self.session.failure:
            reason = await self._connect_and_serve()
            if self.session.caught_up:
                self._lost_at_s, pause_s = trio.current_time(), _FIRST_RETRY_S
            self.session.disconnected()
            lost_at_s = self._lost_at_s
            if lost_at_s is None or trio.current_time() - lost_at_s >= self._reconnect_s:
                message = f"cannot reach the exchange at {self._address}: {reason}"
                self.session.fail(DisconnectedError("UNREACHABLE", message))
            self.changed.unpark_all()
            await trio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_RETRY_S)

    async def logged_on(self) -> None:
        while not self.session.caught_up:
            if self.session.failure:
                raise self.session.failure
            await self.changed.park()

    async def ask(self, msg_type: str, data: Fields) -> list[Fields]:
        answered = trio.Event()
        request = Request(msg_type, data, answered.set)
        # A frame that cannot be sent must fail its own caller, not the connection.
        if len(_frame(msg_type, "", data)) > FRAME_BYTES // 2:
            raise ValueError("the request is too large to send")
        self.session.submit(request)
        try:
            await answered.wait()
        finally:
            self.session.abandon(request)
        if request.error:
            raise request.error
        return request.replies

    async def say_goodbye(self) -> None:
        """Ends a temporary session. A named one only has its last acknowledgement confirmed."""
        if self.session.caught_up:
            self.session.acknowledge()
            with trio.move_on_after(_GOODBYE_S, shield=True):
                try:
                    await self.ask("HEARTBEAT" if self.session.named else "LOGOUT", {})
                except DisconnectedError:
                    return

    async def _connect_and_serve(self) -> str:
        try:
            with trio.fail_after(_CONNECT_S):
                stream = await open_stream(self._address, self._tls)
        except (OSError, trio.TooSlowError) as error:
            return str(error) or "connecting timed out"
        connection = Connection(stream, ConnectionLimits())
        async with connection.running(), trio.open_nursery() as nursery:
            self.session.connected(lambda *message: connection.send(_frame(*message)))
            nursery.start_soon(self._acknowledge)
            nursery.start_soon(_send_heartbeats, connection)
            try:
                await self._read(connection)
            except (ConnectionError, RefusalError, trio.TooSlowError) as error:
                connection.abort(str(error) or "it fell silent")
        return connection.failure

    async def _read(self, connection: Connection) -> None:
        while True:
            with trio.fail_after(_SILENCE_S):
                if not await connection.receive_some():
                    raise ConnectionError("it closed the connection")
            while (body := connection.frames.take()) is not None:
                msg_type, msg_id, data = envelope.decode(body)
                self.session.receive(msg_type, msg_id, msgspec.json.decode(str(data)))
            self.changed.unpark_all()

    async def _acknowledge(self) -> None:
        while True:
            await trio.sleep(_ACKNOWLEDGE_S)
            self.session.acknowledge()


async def _send_heartbeats(connection: Connection) -> None:
    while True:
        await trio.sleep(_HEARTBEAT_S)
        connection.send(_frame("HEARTBEAT", "heartbeat", {}))


def _frame(msg_type: str, msg_id: str, data: Fields) -> bytes:
    present = {name: value for name, value in data.items() if value is not None}
    return frame(envelope.encode(msg_type, msg_id, wall_ms(), envelope.to_text(present)))
