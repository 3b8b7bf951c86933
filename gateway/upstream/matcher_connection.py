"""Keeps the link to one matcher connected."""

import contextlib
import logging

import msgspec
import trio
from anyio.abc import TaskGroup

from gateway.settings import GatewaySettings
from gateway.upstream.connection import UpstreamConnection
from gateway.upstream.link_state import LinkState
from gateway.upstream.poller import Poller
from protocol.errors import RefusalError
from protocol.limits import LINK_BACKLOG_BYTES, LINK_FRAME_BYTES, LINK_HEARTBEAT_S, LINK_SILENCE_S
from protocol.model.reports import Fields
from protocol.net import calls
from protocol.net.clock import wall_ms
from protocol.net.connection import Connection
from protocol.net.remote import Remote
from protocol.net.rings import Rendezvous
from protocol.net.wakeup import Wakeup
from protocol.wire import envelope, link
from protocol.wire.framing import frame
from protocol.wire.link import Hello, HelloAck

log = logging.getLogger(__name__)
# With more on their way, the time is better spent on reading the next ones.
_POLLED_REQUESTS = 16


class MatcherConnection(UpstreamConnection):
    def __init__(self, state: LinkState, remote: Remote, settings: GatewaySettings) -> None:
        super().__init__(remote, "link to")
        self.links_made = 0
        self.state = state
        self._settings = settings
        self._work = Wakeup()
        self._poller = Poller(settings.spin_us / 1e6)
        self._connection: Connection | None = None

    def forward(self) -> None:
        """At once on an idle link. On a busy one, all that is read in this turn goes together."""
        connection, multiplexer = self._connection, self.state.multiplexer
        if connection is None or not multiplexer.is_idle():
            return self._work.set()
        connection.send(self.state.take_output(trio.current_time()))
        if 0 < multiplexer.in_flight <= _POLLED_REQUESTS and self._poller.poll(connection):
            self._deliver(connection)
        return None

    async def _serve(self, connection: Connection, tasks: TaskGroup) -> None:
        connection.frames.max_bytes = LINK_FRAME_BYTES
        connection.max_backlog_bytes = LINK_BACKLOG_BYTES
        tasks.start_soon(connection.abort_if_silent, LINK_SILENCE_S)
        state = self.state
        try:
            state.resume(await self._greet(connection, tasks))
            self._connection = connection
            self.links_made += 1
            self.trouble = ""
            log.info("linked to the matcher at %s", self.remote.current)
            tasks.start_soon(self._forward, connection)
            tasks.start_soon(self._send_heartbeats, connection)
            tasks.start_soon(self.remote.leave_if_replaced, connection, self._ping)
            self._deliver(connection)
            while await connection.receive_some():
                self._deliver(connection)
            raise ConnectionError("it closed the connection")
        except (ValueError, OSError) as error:
            connection.abort(str(error))
        finally:
            self._connection = None
            state.suspend()

    async def _greet(self, connection: Connection, tasks: TaskGroup) -> HelloAck:
        hello = self.state.hello(self._settings.matcher_token)
        if self._settings.link == "socket":
            msg_type, fields = await _ask(connection, hello)
        else:
            with contextlib.closing(Rendezvous()) as rendezvous:
                hello.rings, hello.spin_us = rendezvous.name, self._settings.spin_us
                msg_type, fields = await _ask(connection, hello)
                if msg_type == link.LINK_RINGS:
                    connection.move_to(rendezvous.take(), tasks)
                    msg_type, _, fields = envelope.decode_own(await calls.receive_one(connection))
        if msg_type != link.LINK_ACK:
            raise ValueError(f"it answered {msg_type}: {fields.get('message')}")
        return msgspec.convert(fields, HelloAck)

    async def _forward(self, connection: Connection) -> None:
        while True:
            connection.send(self.state.take_output(trio.current_time()))
            await self._work.wait()

    def _ping(self, connection: Connection) -> None:
        self.state.multiplexer.port.stamp.set_time(wall_ms())
        connection.send(self.state.heartbeat(trio.current_time()))

    async def _send_heartbeats(self, connection: Connection) -> None:
        while True:
            self._ping(connection)
            await trio.sleep(LINK_HEARTBEAT_S)

    def _deliver(self, connection: Connection) -> None:
        """It never raises, since it may run in a client's task."""
        multiplexer = self.state.multiplexer
        multiplexer.port.stamp.set_time(wall_ms())
        try:
            self.state.deliver(connection.frames, trio.current_time())
        except (ValueError, RefusalError) as error:
            connection.abort(str(error))
        if multiplexer.has_output():
            self._work.set()


async def _ask(connection: Connection, hello: Hello) -> tuple[str, Fields]:
    connection.send(frame(envelope.encode(link.LINK, "link", wall_ms(), hello)))
    msg_type, _, fields = envelope.decode_own(await calls.receive_one(connection))
    return msg_type, fields
