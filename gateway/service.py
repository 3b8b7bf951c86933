"""The gateway as a process."""

import logging
import secrets
import socket
from collections.abc import Iterator

import trio
from prometheus_client.metrics_core import Metric

from gateway import api
from gateway.dialer import Dialer
from gateway.relay import Relay
from gateway.settings import GatewaySettings
from gateway.sockets import WebSockets
from gateway.tap import Tap
from gateway.uplink import Uplink
from marketdata.delivery.courier import Courier
from protocol.framing import websocket_frame
from protocol.front.dialects import GATEWAY
from protocol.front.peer import Port
from protocol.front.switchboard import Switchboard
from protocol.limits import ID_CHARS, SUBSCRIPTIONS
from protocol.metrics import Families
from protocol.net.address import Address
from protocol.net.clients import Clients, port_metrics
from protocol.net.clock import wall_ms
from protocol.net.listeners import Listeners
from protocol.net.settings import Network

log = logging.getLogger(__name__)
_MAKE = Families("gateway")
_MAKE_MARKET_DATA = Families("gateway_market_data")
_TICK_S = 0.1
_STOP_WAIT_S = 5.0


class GatewayService:
    def __init__(
        self, settings: GatewaySettings, network: Network, matcher: Address, market_data: Address
    ) -> None:
        """Claims the ports. Raises OperatingError."""
        rate = network.limits.messages_per_second
        self._board = Switchboard(Port(GATEWAY, network.access, rate, secrets.token_hex(4)))
        self.count_limit = self._board.port.count_limit
        self._listeners = Listeners([settings.listen], settings.trusted, network, self.count_limit)
        name = f"{settings.listen} on {socket.gethostname()}"[:ID_CHARS]
        self._uplink = Uplink(self._board, name, lambda: secrets.token_hex(8))
        self._dialer = Dialer(self._uplink, self._board, matcher, settings.matcher_token, network)
        self._clients = Clients(self._board, network.limits, self._dialer.work.ring)
        relay = Relay()
        self._courier = Courier(relay, websocket_frame, SUBSCRIPTIONS)
        hub, port = self._courier.hub, self._board.port
        self._tap = Tap(relay, hub.wake, market_data, settings.matcher_token, network)
        limit = network.limits.connections
        self.websockets = WebSockets(settings, limit, port, self._clients, self._courier)
        self.routes = api.routes(settings, self._board, self._dialer.work.ring, hub)

    def problem(self) -> str | None:
        return None if self._board.port.linked else f"no matcher: {self._dialer.trouble}"

    async def run(
        self, stop: trio.Event, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED
    ) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._dialer.run)
            nursery.start_soon(self._tap.run)
            nursery.start_soon(self._courier.run)
            nursery.start_soon(self._refuse_overdue)
            nursery.start_soon(self._listeners.serve, self._clients.serve)
            log.info("listening on %s", ", ".join(map(str, self._listeners.addresses)))
            task_status.started()
            await stop.wait()
            with trio.move_on_after(_STOP_WAIT_S):
                await self._clients.stop()
            nursery.cancel_scope.cancel()

    async def _refuse_overdue(self) -> None:
        while True:
            await trio.sleep(_TICK_S)
            self._board.port.wall_ms = wall_ms()
            self._uplink.refuse_overdue(trio.current_time())

    def collect(self) -> Iterator[Metric]:
        board, port = self._board, self._board.port
        yield _MAKE.counter("orders_received", "Orders received.", port.orders_received)
        yield _MAKE.counters("orders_rejected", "Orders refused.", "code", port.orders_rejected)
        yield _MAKE.counter("fills_sent", "Fill notices sent; a trade has two.", port.fills_sent)
        yield _MAKE.gauge("matcher_up", "1 while linked to the matcher.", port.linked)
        yield _MAKE.counter("links", "Times linked to the matcher.", self._dialer.links_made)
        yield _MAKE.counter("resent_batches", "Batches sent again.", self._uplink.resent_batches)
        yield _MAKE.gauge("queued_requests", "Not yet forwarded.", board.waiting_commands())
        yield _MAKE.histogram(
            "end_to_end_latency_seconds",
            "Time from reading a request to writing its last reply.",
            board.latency,
        )
        yield from port_metrics(_MAKE, board, self._listeners)
        yield _MAKE.gauge("websockets", "Open WebSockets.", self.websockets.count)
        yield _MAKE_MARKET_DATA.gauge("up", "1 while the matcher's streams come.", self._tap.is_up)
        yield from self._courier.collect(_MAKE_MARKET_DATA)
