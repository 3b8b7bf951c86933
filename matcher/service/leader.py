"""Puts a leading matcher together: its loop, its ports, its snapshots and its metrics."""

import functools
import gc
import logging
from collections.abc import Iterator

import trio
from prometheus_client.metrics_core import Metric

from matcher.service.history_keeper import HistoryKeeper
from matcher.service.loop import Loop
from matcher.service.market_data import MarketDataService
from matcher.service.matcher import Halt, Matcher
from matcher.service.metrics import MatcherMetrics
from matcher.service.ports import Ports
from matcher.service.snapshotter import Snapshotter
from matcher.service.transports import GatewayTransport, LocalTransport, opens_link
from matcher.steps import Configure, SnapshotDone
from matcher.storage.base import Storage
from protocol.model.access import Identity
from protocol.net.clock import wall_ms
from protocol.net.connection import Connection
from protocol.server.clients import Clients

log = logging.getLogger(__name__)
_STOP_WAIT_S = 2.0


class Leader:
    def __init__(
        self,
        ports: Ports,
        storage: Storage,
        trading: Configure,
        halt: Halt,
        history: HistoryKeeper | None,
    ) -> None:
        """`halt` ends the process on the spot. Raises OperatingError."""
        self._ports = ports
        self._storage = storage
        queries = history.queries if history else None
        matcher = self.matcher = Matcher(storage, trading, wall_ms(), halt, history=queries)
        gc.freeze()
        self._market_data = MarketDataService(ports.market_data, matcher.core.engine, matcher.gate)
        direct = LocalTransport(matcher, ports.multiplexer, "direct clients")
        public = LocalTransport(matcher, ports.market_data.multiplexer, "market data clients")
        loop = self.loop = Loop(matcher, [direct, public], self._market_data.committed)
        self._clients = Clients(ports.multiplexer, ports.network.limits, loop.wake, direct.reader)
        self._subscribers = Clients(ports.market_data.multiplexer, ports.network.limits, loop.wake)
        self._snapshotter = Snapshotter(storage, self._snapshot_done)
        self._metrics = MatcherMetrics(
            matcher, self._snapshotter, loop.clock_watch, ports.multiplexer, ports.listeners
        )
        if history:
            history.gate = matcher.gate
            history.on_change = functools.partial(self._history_changed, history)
            history.on_change()
            loop.on_round = history.note_round
        loop.round()

    def collect(self) -> Iterator[Metric]:
        yield from self._metrics.collect()
        yield from self._market_data.collect()

    async def run(self, stop: trio.Event) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self.loop.run)
            nursery.start_soon(self._snapshotter.run)
            nursery.start_soon(self._market_data.run)
            log.info(
                "listening on %s at step %d, with %d open orders",
                ", ".join(map(str, self._ports.listeners.addresses)),
                self.matcher.core.steps,
                self.matcher.core.engine.store.open_count,
            )
            await stop.wait()
            self.matcher.stop_overlapping()
            with trio.move_on_after(_STOP_WAIT_S):
                await self._clients.stop()
                await self._subscribers.stop()
            nursery.cancel_scope.cancel()

    async def serve(self, connection: Connection, identity: Identity | None) -> None:
        connection.gate = self.matcher.gate
        if not await self._clients.await_first_frame(connection, identity):
            return
        if opens_link(connection):
            transport = GatewayTransport(connection)
            await transport.serve(
                self.matcher, self._ports.multiplexer.port, identity, self.loop.round_or_wake
            )
        else:
            await self._clients.serve(connection, identity)

    async def serve_market_data(self, connection: Connection, identity: Identity | None) -> None:
        connection.gate = self.matcher.gate
        await self._market_data.dispatcher.serve(self._subscribers, connection, identity)

    def close(self) -> None:
        """Once every connection has ended."""
        self.loop.round()
        self.matcher.settle()
        self._storage.close()

    def _history_changed(self, history: HistoryKeeper) -> None:
        self._storage.history_step = history.queries.step
        self.matcher.unpause()
        if self.matcher.has_work():
            self.loop.wake()

    def _snapshot_done(self, done: SnapshotDone) -> None:
        self.matcher.pending.append(done)
        self.loop.round()
