"""The matcher as a process: its ports, its commit loop and its timers."""

import gc
import logging
import secrets
from collections.abc import Iterator

import trio
from prometheus_client.metrics_core import Metric

from marketdata.settings import MarketDataSettings, MulticastSettings
from matcher.matcher import Matcher
from matcher.metrics import MatcherMetrics
from matcher.publication import Publication, PublicationPorts
from matcher.settings import JournalSettings, MatcherSettings
from matcher.snapshotter import Snapshotter
from matcher.steps import Configure, SnapshotDone
from matcher.storage.disk import Folder
from matcher.storage.store import Store
from matcher.wires import LocalWire, SocketWire, opens_link
from protocol.access import Identity
from protocol.front.dialects import MATCHER
from protocol.front.peer import Port
from protocol.front.switchboard import Switchboard
from protocol.net.bell import Bell
from protocol.net.clients import Clients
from protocol.net.clock import wall_ms
from protocol.net.connection import Connection
from protocol.net.listeners import Listeners
from protocol.net.settings import Network

log = logging.getLogger(__name__)
_TICK_S = 0.1
_WRITE_MODE_SYNC_S = 0.1
_STOP_WAIT_S = 2.0


class MatcherService:
    def __init__(
        self,
        settings: MatcherSettings,
        network: Network,
        journal: JournalSettings,
        trading: Configure,
        market_data: MarketDataSettings,
        multicast: MulticastSettings,
    ) -> None:
        """Claims the folder and the ports, and recovers. Raises OperatingError."""
        folder = Folder(journal.data_dir)
        folder.claim()
        rate = network.limits.messages_per_second
        self._network = network
        self._board = Switchboard(Port(MATCHER, network.access, rate, secrets.token_hex(4)))
        self.count_limit = self._board.port.count_limit
        self._listeners = Listeners(
            settings.addresses(), settings.trusted, network, self.count_limit
        )
        publication_ports = PublicationPorts(market_data, multicast, network)
        self._store = Store(folder, journal)
        self._matcher = Matcher(self._store, trading, wall_ms())
        gc.freeze()
        self._work = Bell()
        self._clients = Clients(self._board, network.limits, self._work.ring)
        self._local = LocalWire(self._matcher, self._board, "direct clients")
        self._publication = Publication(publication_ports, self._matcher, self._work.ring)
        self._snapshotter = Snapshotter(self._store, self._snapshot_done)
        self._metrics = MatcherMetrics(
            self._matcher, self._snapshotter, self._board, self._listeners
        )

    def collect(self) -> Iterator[Metric]:
        yield from self._metrics.collect()
        yield from self._publication.collect()

    def problem(self) -> str | None:
        """A matcher that cannot serve exits, so one that answers is healthy."""
        return None

    async def run(
        self, stop: trio.Event, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED
    ) -> None:
        self._commit()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._commit_forever)
            nursery.start_soon(self._keep_time)
            nursery.start_soon(self._sync_forever)
            nursery.start_soon(self._snapshotter.run)
            nursery.start_soon(self._listeners.serve, self._serve)
            nursery.start_soon(self._publication.run)
            log.info(
                "listening on %s at step %d, with %d open orders",
                ", ".join(map(str, self._listeners.addresses)),
                self._matcher.core.steps,
                self._matcher.core.engine.ledger.open_count,
            )
            task_status.started()
            await stop.wait()
            with trio.move_on_after(_STOP_WAIT_S):
                await self._clients.stop()
                await self._publication.clients.stop()
            nursery.cancel_scope.cancel()
        self._commit()
        try:
            self._store.snapshot()
        except OSError as error:
            log.error("the final snapshot failed; the journal holds everything: %s", error)
        self._store.journal.close()

    def _commit(self, confirm: bool = False) -> None:
        self._local.forward(confirm)
        self._publication.wire.forward(confirm)
        self._matcher.commit(wall_ms())
        self._publication.committed()

    def _snapshot_done(self, done: SnapshotDone) -> None:
        self._matcher.pending.append(done)
        self._commit()

    async def _commit_forever(self) -> None:
        # Connections only queue their work, so all that arrived together shares one sync.
        while True:
            await self._work.wait()
            self._commit()

    async def _keep_time(self) -> None:
        while True:
            await trio.sleep(_TICK_S)
            self._matcher.expire_links(trio.current_time())
            self._commit(confirm=True)

    async def _sync_forever(self) -> None:
        while True:
            await trio.sleep(_WRITE_MODE_SYNC_S)
            if self._store.journal.needs_sync():
                await trio.to_thread.run_sync(self._store.journal.sync)

    async def _serve(self, connection: Connection, identity: Identity | None) -> None:
        if not await self._clients.await_first_frame(connection, identity):
            return
        if opens_link(connection):
            wire = SocketWire(connection)
            await wire.serve(self._matcher, self._network.access, identity, self._work.ring)
        else:
            await self._clients.serve(connection, identity)
