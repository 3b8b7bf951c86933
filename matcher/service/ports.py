"""The matcher's ports. They are claimed before recovery, so that one in use is found at once."""

import functools
import secrets
import time
from collections.abc import Callable

from marketdata.publishing.multicast import Multicast
from marketdata.publishing.sender import Sender
from marketdata.settings import MarketDataSettings, MulticastSettings
from matcher.settings import MatcherSettings
from protocol.net.listeners import Listeners
from protocol.net.settings import Network
from protocol.output_gate import OutputGate
from protocol.server.dialects import MARKET_DATA, MATCHER
from protocol.server.multiplexer import Multiplexer
from protocol.server.port import Port


class Ports:
    def __init__(
        self,
        settings: MatcherSettings,
        market_data: MarketDataSettings,
        multicast: MulticastSettings,
        network: Network,
    ) -> None:
        """Raises OperatingError."""
        self.network = network
        rate = network.limits.messages_per_second
        self.multiplexer = Multiplexer(Port(MATCHER, network.access, rate, secrets.token_hex(4)))
        self.count_limit: Callable[[str], None] = self.multiplexer.port.count_limit
        self.listeners = Listeners(
            settings.addresses(), settings.trusted, network, self.count_limit
        )
        self.market_data = MarketDataPorts(market_data, multicast, network)


class MarketDataPorts:
    def __init__(
        self, settings: MarketDataSettings, multicast: MulticastSettings, network: Network
    ) -> None:
        # No rate limit: a gateway makes the requests of all its clients on one connection.
        self.multiplexer = Multiplexer(Port(MARKET_DATA, network.access, 0, secrets.token_hex(4)))
        self.listeners = Listeners(
            {"market_data.listen": settings.listen},
            settings.trusted,
            network,
            self.multiplexer.port.count_limit,
        )
        self.sender = Sender(multicast) if multicast.enabled else None
        self._multicast = multicast

    def begin_multicast(self, gate: OutputGate) -> Multicast | None:
        """Its session is the time, so that a new leader's is later than the last one's."""
        sender = self.sender
        if sender is None:
            return None

        def send(group: str, datagram: bytes) -> None:
            gate.when_open(functools.partial(sender.send, group, datagram))

        return Multicast(self._multicast, time.time_ns() // 1_000, send)
