"""The gateway as a process."""

import functools
import logging
import secrets
import socket
from collections.abc import Callable, Iterator, Sequence

import trio
from prometheus_client.metrics_core import Metric

from gateway import console
from gateway.fronts.binance import front as binance_front
from gateway.fronts.binance.api import Intercept
from gateway.fronts.binance.venue import Venue
from gateway.fronts.fix.acceptor import Acceptor
from gateway.fronts.http import replay, routes
from gateway.fronts.native import websocket
from gateway.fronts.websockets import WebSockets
from gateway.settings import FixSettings, FixStorage, GatewaySettings, Upstream
from gateway.shards.router import ShardRouter
from gateway.upstream.connection import NOT_YET
from gateway.upstream.followed_streams import FollowedStreams
from gateway.upstream.link_state import LinkState
from gateway.upstream.matcher_connection import MatcherConnection
from gateway.upstream.streams import Streams
from protocol.errors import OperatingError
from protocol.limits import ID_CHARS, MATCHER_SUBSCRIPTIONS, SUBSCRIPTIONS, ConnectionLimits
from protocol.metrics import Families
from protocol.model.access import Access
from protocol.net import rings
from protocol.net.address import Address
from protocol.net.clock import wall_ms
from protocol.net.listeners import Listeners
from protocol.net.remote import Remote
from protocol.net.settings import Network
from protocol.server.clients import Clients, Front, port_metrics
from protocol.server.dialects import GATEWAY, MARKET_DATA
from protocol.server.multiplexer import Multiplexer
from protocol.server.port import Port
from protocol.wire.framing import frame, websocket_frame

log = logging.getLogger(__name__)
_MAKE = Families("gateway")
_MAKE_MARKET_DATA = Families("gateway_market_data")
_TICK_S = 0.1
_STOP_WAIT_S = 5.0
SOCKET_PATHS = ("/ws", *binance_front.SOCKET_PATHS)
MakeClients = Callable[[Front, ConnectionLimits, Callable[[], None]], Clients]


class GatewayService:
    def __init__(
        self,
        settings: GatewaySettings,
        network: Network,
        upstream: Upstream,
        fix: tuple[FixSettings, FixStorage] | None = None,
        serving: MakeClients = Clients,
        intercept: Intercept = lambda is_signed: None,
    ) -> None:
        """Claims the ports. Raises OperatingError."""
        limits, assignment = network.limits, upstream.assignment
        if settings.link == "shm" and (reason := rings.why_unavailable()):
            raise OperatingError(f'gateway.link cannot be "shm": {reason}')
        self._settings, self._network, self._upstream = settings, network, upstream
        self._port = Port(GATEWAY, network.access, limits.messages_per_second, secrets.token_hex(4))
        self.count_limit = self._port.count_limit
        self._listeners = Listeners(
            {"gateway.listen": settings.listen}, settings.trusted, network, self.count_limit
        )
        self._links = [self._link(shard) for shard in range(assignment.count)]
        multiplexers = self._multiplexers = [link.state.multiplexer for link in self._links]
        front = (
            ShardRouter(multiplexers, assignment, GATEWAY)
            if len(multiplexers) > 1
            else multiplexers[0]
        )
        self._clients = serving(front, limits, self._forward)
        remotes, token = self._remotes(upstream.market_data), settings.matcher_token
        self._streams = Streams(assignment, remotes, token, websocket_frame, SUBSCRIPTIONS)
        dispatcher = self._streams.dispatcher
        self._websockets = WebSockets(settings, limits.connections, self._port)
        self._followed = FollowedStreams(assignment, self._remotes(upstream.market_data), token)
        venue = Venue(front, self._forward, self._followed)
        self._binance = binance_front.BinanceFront(venue, settings, self._websockets, intercept)
        native = websocket.upgrade(self._websockets, self._port, self._clients, dispatcher)
        self.upgrades = {"/ws": native, **self._binance.upgrades}
        self.routes = self._binance.routes + console.routes()
        self.routes += routes.routes(settings, front, self._forward, dispatcher.hub)
        self.routes += replay.routes(settings, network, self._port, upstream.players)
        self._relay_listeners = self._claim_relay_port()
        self.fix = self._claim_fix_port(front, *fix) if fix else None

    def problem(self) -> str | None:
        """With one shard down it is still of use, and a load balancer must not drop it."""
        troubles = [link.trouble for link in self._links]
        if self._port.links_up and NOT_YET not in troubles:
            return None
        return "no matcher: " + "; ".join(filter(None, troubles))

    def is_ready(self) -> bool:
        return not self.problem()

    def change_access(self, access: Access) -> None:
        self._port.change_access(access)

    def is_in_step(self) -> bool:
        """Linked to every shard, with its market data, and with no request on the way."""
        is_idle = all(each.linked and each.is_settled() for each in self._multiplexers)
        return is_idle and self._streams.is_up() and (not self.fix or self.fix.is_in_step())

    async def run(
        self, stop: trio.Event, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED
    ) -> None:
        async with trio.open_nursery() as nursery:
            for link in self._links:
                nursery.start_soon(link.run)
            nursery.start_soon(self._streams.run)
            nursery.start_soon(self._followed.run)
            nursery.start_soon(self._binance.run)
            nursery.start_soon(self._refuse_overdue)
            nursery.start_soon(self._listeners.serve, self._clients.serve)
            if self._relay_listeners:
                nursery.start_soon(self._relay, self._relay_listeners)
            if self.fix:
                nursery.start_soon(self.fix.run)
            log.info("listening on %s", ", ".join(map(str, self._listeners.addresses)))
            task_status.started()
            await stop.wait()
            with trio.move_on_after(_STOP_WAIT_S):
                if self.fix:
                    await self.fix.stop()
                await self._clients.stop()
            nursery.cancel_scope.cancel()

    def collect(self) -> Iterator[Metric]:
        port, multiplexers, links = self._port, self._multiplexers, self._links
        linked = {str(shard): multiplexer.linked for shard, multiplexer in enumerate(multiplexers)}
        resent = sum(multiplexer.resent for multiplexer in multiplexers)
        queued = sum(multiplexer.waiting_commands() for multiplexer in multiplexers)
        yield _MAKE.counter("orders_received", "Orders received.", port.orders_received)
        yield _MAKE.counters("orders_rejected", "Orders refused.", "code", port.orders_rejected)
        yield _MAKE.counter("fills_sent", "Fill notices sent; a trade has two.", port.fills_sent)
        yield _MAKE.gauge("matcher_up", "1 while linked to every shard.", all(linked.values()))
        yield _MAKE.gauges("shard_up", "1 while linked to the shard's matcher.", "shard", linked)
        yield _MAKE.counter("links", "Times linked.", sum(each.links_made for each in links))
        yield _MAKE.counter(
            "resent_batches", "Batches of one client's requests sent again.", resent
        )
        yield _MAKE.gauge("queued_requests", "Not yet forwarded.", queued)
        yield _MAKE.histogram(
            "end_to_end_latency_seconds",
            "Time from reading a request to writing its last reply.",
            port.latency,
        )
        yield from port_metrics(_MAKE, multiplexers, self._listeners)
        yield _MAKE.gauge("websockets", "Open WebSockets.", self._websockets.count)
        yield from self._binance.collect()
        yield _MAKE_MARKET_DATA.gauge("up", "1 while all streams come.", self._streams.is_up())
        yield from self._streams.dispatcher.collect(_MAKE_MARKET_DATA)
        if self.fix:
            yield from self.fix.collect()

    def _link(self, shard: int) -> MatcherConnection:
        name = f"{self._settings.listen} on {socket.gethostname()}"[:ID_CHARS]
        new_id = functools.partial(secrets.token_hex, 8)
        state = LinkState(Multiplexer(self._port), name, new_id, shard, self._upstream.assignment)
        remote = self._remotes(self._upstream.matchers)[shard]
        return MatcherConnection(state, remote, self._settings)

    def _remotes(self, shards: Sequence[Sequence[Address]]) -> list[Remote]:
        tls = self._network.tls.client_context()
        return [Remote(addresses, tls, self._network.limits) for addresses in shards]

    def _forward(self) -> None:
        for link in self._links:
            link.forward()

    def _claim_fix_port(self, front: Front, settings: FixSettings, storage: FixStorage) -> Acceptor:
        assignment, token = self._upstream.assignment, self._settings.matcher_token
        remotes = self._remotes(self._upstream.market_data)
        streams = Streams(assignment, remotes, token, frame, SUBSCRIPTIONS)
        return Acceptor(settings, storage, self._network, front, self._forward, assignment, streams)

    def _claim_relay_port(self) -> Listeners | None:
        if self._settings.relay:
            return Listeners(
                {"gateway.relay": self._settings.relay}, (), self._network, self.count_limit
            )
        if vacant := self._upstream.vacant_port:
            try:
                return Listeners(
                    {"market_data.listen": vacant.listen},
                    vacant.trusted,
                    self._network,
                    self.count_limit,
                )
            except OperatingError as error:
                log.warning("going on without market data over TCP: %s", error)
        return None

    async def _relay(self, listeners: Listeners) -> None:
        """Serves the market data of all shards as one matcher would."""
        assignment, token = self._upstream.assignment, self._settings.matcher_token
        remotes = self._remotes(self._upstream.market_data)
        streams = Streams(assignment, remotes, token, frame, MATCHER_SUBSCRIPTIONS)
        router = ShardRouter(self._multiplexers, assignment, MARKET_DATA)
        clients = Clients(router, self._network.limits, self._forward)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(streams.run)
            await listeners.serve(functools.partial(streams.dispatcher.serve, clients))

    async def _refuse_overdue(self) -> None:
        while True:
            await trio.sleep(_TICK_S)
            self._port.stamp.set_time(wall_ms())
            for link in self._links:
                link.state.refuse_overdue(trio.current_time())
