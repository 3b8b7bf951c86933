"""Keeps the link to the matcher connected."""

import logging
from collections.abc import Sequence

import msgspec
import trio

from gateway.uplink import Uplink
from protocol import envelope, link
from protocol.errors import RefusalError
from protocol.framing import frame
from protocol.front.switchboard import Switchboard
from protocol.limits import LINK_BACKLOG_BYTES, LINK_FRAME_BYTES, LINK_HEARTBEAT_S, LINK_SILENCE_S
from protocol.link import Batch, HelloAck, Reconcile
from protocol.net import calls
from protocol.net.address import Address
from protocol.net.bell import Bell
from protocol.net.clock import wall_ms
from protocol.net.connection import Connection
from protocol.net.settings import Network

log = logging.getLogger(__name__)
_REDIAL_S = 0.1


class Dialer:
    def __init__(
        self, uplink: Uplink, board: Switchboard, address: Address, token: str, network: Network
    ) -> None:
        self.work = Bell()
        self.links_made = 0
        self.trouble = "not linked yet"
        self._uplink = uplink
        self._board = board
        self._address = address
        self._token = token
        self._limits = network.limits
        self._tls = network.tls.client_context()

    async def run(self) -> None:
        while True:
            trouble = await self._connect_and_serve()
            if trouble != self.trouble:
                log.warning("no link to the matcher at %s: %s", self._address, trouble)
            self.trouble = trouble
            await trio.sleep(_REDIAL_S)

    async def _connect_and_serve(self) -> str:
        """Gives the reason that the attempt, or the link, ended."""
        try:
            connection = await calls.dial(self._address, self._tls, self._limits)
        except OSError as error:
            return str(error)
        connection.frames.max_bytes = LINK_FRAME_BYTES
        connection.max_backlog_bytes = LINK_BACKLOG_BYTES
        async with connection.running(), trio.open_nursery() as nursery:
            try:
                _send(connection, self._uplink.resume(await self._greet(connection)))
                self.links_made += 1
                self.trouble = ""
                log.info("linked to the matcher at %s", self._address)
                nursery.start_soon(self._forward, connection)
                nursery.start_soon(self._reconcile, connection)
                await self._deliver(connection)
            except (ValueError, RefusalError, EOFError, trio.TooSlowError) as error:
                connection.abort(str(error) or "it fell silent")
            finally:
                self._uplink.suspend()
        return connection.failure

    async def _greet(self, connection: Connection) -> HelloAck:
        hello = envelope.to_text(self._uplink.hello(self._token))
        connection.send(frame(envelope.encode(link.LINK, "link", wall_ms(), hello)))
        msg_type, _, data = envelope.decode(await _next_frame(connection))
        fields = envelope.decode_data(data)
        if msg_type != link.LINK_ACK:
            raise ValueError(f"it answered {msg_type}: {fields.get('message')}")
        return msgspec.convert(fields, HelloAck)

    async def _forward(self, connection: Connection) -> None:
        while True:
            _send(connection, self._uplink.take_batches())
            await self.work.wait()

    async def _reconcile(self, connection: Connection) -> None:
        while True:
            _send(connection, self._uplink.reconcile())
            await trio.sleep(LINK_HEARTBEAT_S)

    async def _deliver(self, connection: Connection) -> None:
        while True:
            replies = link.decode_replies(await _next_frame(connection))
            self._board.port.wall_ms = wall_ms()
            self._board.deliver(replies, trio.current_time())


def _send(connection: Connection, requests: Sequence[Batch | Reconcile]) -> None:
    connection.send(b"".join(map(link.encode, requests)))


async def _next_frame(connection: Connection) -> bytearray:
    with trio.fail_after(LINK_SILENCE_S):
        body = await connection.receive_frame()
    if body is None:
        raise EOFError("it closed the connection")
    return body
