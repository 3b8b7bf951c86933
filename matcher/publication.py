"""The matcher's market data port, and its multicast feed."""

import functools
import secrets
import time
from collections.abc import Callable, Iterator

import trio
from prometheus_client.metrics_core import Metric

from marketdata.delivery.courier import Courier
from marketdata.publishing.multicast import Multicast
from marketdata.publishing.publisher import Publisher
from marketdata.publishing.sender import Sender
from marketdata.settings import MarketDataSettings, MulticastSettings
from matcher.matcher import Matcher
from matcher.showcase import Showcase
from matcher.wires import LocalWire
from protocol.framing import frame
from protocol.front.dialects import MARKET_DATA
from protocol.front.peer import Port
from protocol.front.switchboard import Switchboard
from protocol.limits import MATCHER_SUBSCRIPTIONS
from protocol.metrics import Families
from protocol.net.clients import Clients, port_metrics
from protocol.net.clock import wall_ms
from protocol.net.listeners import Listeners
from protocol.net.settings import Network

_MAKE = Families("matcher_market_data")


class PublicationPorts:
    """Claimed before recovery, so that a port in use is found at once. Raises OperatingError."""

    def __init__(
        self, settings: MarketDataSettings, multicast: MulticastSettings, network: Network
    ) -> None:
        # No rate limit: a gateway makes the requests of all its clients on one connection.
        self.board = Switchboard(Port(MARKET_DATA, network.access, 0, secrets.token_hex(4)))
        self.listeners = Listeners(
            [settings.listen], settings.trusted, network, self.board.port.count_limit
        )
        self.limits = network.limits
        self.sender = Sender(multicast) if multicast.enabled else None
        session = time.time_ns() // 1_000
        self.multicast = Multicast(multicast, session, self.sender.send) if self.sender else None


class Publication:
    def __init__(
        self, ports: PublicationPorts, matcher: Matcher, commit_soon: Callable[[], None]
    ) -> None:
        self._ports = ports
        self._publisher = Publisher(Showcase(matcher.core.engine), ports.multicast, wall_ms())
        self._courier = Courier(self._publisher, frame, MATCHER_SUBSCRIPTIONS)
        self.clients = Clients(ports.board, ports.limits, commit_soon)
        self.wire = LocalWire(matcher, ports.board, "market data clients")

    def committed(self) -> None:
        if self._publisher.touched:
            self._courier.hub.wake()

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._courier.run)
            await self._ports.listeners.serve(functools.partial(self._courier.serve, self.clients))

    def collect(self) -> Iterator[Metric]:
        ports = self._ports
        yield from self._courier.collect(_MAKE)
        yield from port_metrics(_MAKE, ports.board, ports.listeners)
        if ports.sender and ports.multicast:
            sender, repeated = ports.sender, ports.multicast.retransmitted
            yield _MAKE.counter("datagrams", "Multicast datagrams sent.", sender.sent)
            yield _MAKE.counter("dropped_datagrams", "Refused by the kernel.", sender.dropped)
            yield _MAKE.counter("retransmitted_records", "Records sent again over TCP.", repeated)
