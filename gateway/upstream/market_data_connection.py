"""Keeps a relay, or a front's own subscriptions, connected to a matcher's market data port."""

from collections.abc import Callable, Iterable
from typing import Protocol

from anyio.abc import TaskGroup

from gateway.upstream.connection import UpstreamConnection
from gateway.upstream.relay import Send
from protocol.limits import LINK_HEARTBEAT_S, LINK_SILENCE_S
from protocol.net import calls
from protocol.net.connection import Connection
from protocol.net.remote import Remote


class Reader(Protocol):
    def connected(self, send: Send) -> None: ...
    def disconnected(self) -> None: ...
    def receive(self, bodies: Iterable[bytes]) -> None: ...


class MarketDataConnection(UpstreamConnection):
    def __init__(self, relay: Reader, wake: Callable[[], None], remote: Remote, token: str) -> None:
        super().__init__(remote, "market data from")
        self._relay = relay
        self._wake = wake
        self._token = token

    @property
    def is_up(self) -> bool:
        return not self.trouble

    async def _serve(self, connection: Connection, tasks: TaskGroup) -> None:
        send = calls.sender(connection)
        send("LOGON", "logon", {"token": self._token})
        self._relay.connected(send)
        tasks.start_soon(calls.send_heartbeats, connection, LINK_HEARTBEAT_S)
        tasks.start_soon(self.remote.leave_if_replaced, connection)
        try:
            while True:
                self._relay.receive(await calls.receive(connection, LINK_SILENCE_S))
                self.trouble = ""
                self._wake()
        except ValueError as error:
            connection.abort(str(error))
        finally:
            self._relay.disconnected()
