"""The matcher's market data port, and its multicast."""

from collections.abc import Iterator

from prometheus_client.metrics_core import Metric

from marketdata.delivery.dispatcher import Dispatcher
from marketdata.publishing.publisher import Publisher
from matcher.engine.engine import Engine
from matcher.service.market_data_view import PublicCatalog
from matcher.service.ports import MarketDataPorts
from protocol.limits import MATCHER_SUBSCRIPTIONS
from protocol.metrics import Families
from protocol.net.clock import wall_ms
from protocol.output_gate import OutputGate
from protocol.server.clients import port_metrics
from protocol.wire.framing import frame

_MAKE = Families("matcher_market_data")


class MarketDataService:
    def __init__(self, ports: MarketDataPorts, engine: Engine, gate: OutputGate) -> None:
        self._ports = ports
        self._multicast = ports.begin_multicast(gate)
        self._publisher = Publisher(PublicCatalog(engine), self._multicast, wall_ms())
        self.dispatcher = Dispatcher(self._publisher, frame, MATCHER_SUBSCRIPTIONS)

    def committed(self) -> None:
        if self._publisher.touched:
            self.dispatcher.hub.wake()

    async def run(self) -> None:
        await self.dispatcher.run()

    def collect(self) -> Iterator[Metric]:
        ports = self._ports
        yield from self.dispatcher.collect(_MAKE)
        yield from port_metrics(_MAKE, [ports.multiplexer], ports.listeners)
        if ports.sender and self._multicast:
            sender, repeated = ports.sender, self._multicast.retransmitted
            yield _MAKE.counter("datagrams", "Multicast datagrams sent.", sender.sent)
            yield _MAKE.counter("dropped_datagrams", "Refused by the kernel.", sender.dropped)
            yield _MAKE.counter("retransmitted_records", "Records sent again over TCP.", repeated)
