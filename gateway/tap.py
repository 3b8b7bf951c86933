"""Keeps the relay connected to the matcher's market data port."""

import logging
from collections.abc import Callable

import trio

from gateway.relay import Relay
from protocol.errors import RefusalError
from protocol.limits import LINK_HEARTBEAT_S, LINK_SILENCE_S
from protocol.net import calls
from protocol.net.address import Address
from protocol.net.settings import Network

log = logging.getLogger(__name__)
_REDIAL_S = 0.1


class Tap:
    def __init__(
        self, relay: Relay, wake: Callable[[], None], address: Address, token: str, network: Network
    ) -> None:
        self.is_up = False
        self._relay = relay
        self._wake = wake
        self._address = address
        self._token = token
        self._limits = network.limits
        self._tls = network.tls.client_context()

    async def run(self) -> None:
        reported = ""
        while True:
            trouble = await self._connect_and_relay()
            if self.is_up or trouble != reported:
                log.warning("no market data from the matcher at %s: %s", self._address, trouble)
            self.is_up, reported = False, trouble
            await trio.sleep(_REDIAL_S)

    async def _connect_and_relay(self) -> str:
        """Gives the reason that the attempt, or the connection, ended."""
        try:
            connection = await calls.dial(self._address, self._tls, self._limits)
        except OSError as error:
            return str(error)
        async with connection.running(), trio.open_nursery() as nursery:
            send = calls.sender(connection)
            send("LOGON", "logon", {"token": self._token})
            self._relay.connected(send)
            nursery.start_soon(calls.send_heartbeats, connection, LINK_HEARTBEAT_S)
            try:
                while True:
                    self._relay.receive(await calls.receive(connection, LINK_SILENCE_S))
                    self.is_up = True
                    self._wake()
            except (ValueError, RefusalError, ConnectionError) as error:
                connection.abort(str(error))
            finally:
                self._relay.disconnected()
        return connection.failure
