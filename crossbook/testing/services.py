"""The real gateway and matchers in one process, where each can be stopped and started at once.

They are linked by sockets as ever. A stop is like a crash: no goodbye, and no snapshot.
"""

import dataclasses
import functools
import gc
from collections.abc import Awaitable, Callable, Iterator

import trio
from prometheus_client.metrics_core import Metric

from crossbook import topology
from crossbook.runtime.web import Monitor, WebServer
from crossbook.settings import Settings
from crossbook.testing import fix
from crossbook.testing.clock import MovableClock
from crossbook.testing.faults import Faults, FaultyClients
from crossbook.testing.history import InProcessKeeper
from crossbook.testing.messages import Service
from crossbook.testing.resetting import connections_of
from gateway.service import GatewayService
from matcher.engine import teardown
from matcher.history import database
from matcher.service.leader import Leader
from matcher.service.matcher import Halt
from matcher.service.ports import Ports
from matcher.service.service import MatcherService
from matcher.service.transports import GatewayTransport
from matcher.storage import files
from matcher.storage.files import FileStorage

# What a client has just sent needs several passes of the event loop to be accepted and read.
_PASSES = 12
_POLL_S = 0.000_5
_SETTLING_S = 2.0


class _Task:
    def __init__(self) -> None:
        self._scope = trio.CancelScope()
        self._ended = trio.Event()

    async def run(
        self,
        service: GatewayService | MatcherService,
        beside: Callable[[], Awaitable[None]],
        task_status: trio.TaskStatus[None],
    ) -> None:
        with self._scope:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(beside)
                await service.run(trio.Event(), task_status)
        self._ended.set()

    async def stop(self) -> None:
        self._scope.cancel()
        await self._ended.wait()


class _Shard:
    def __init__(self, settings: Settings, number: int, halt: Halt) -> None:
        self.service: MatcherService | None = None
        self._settings = topology.of_matcher(settings, number)
        self._number = number
        self._halt = halt
        self._routes = Monitor("matcher", self._collect, lambda: None).routes()

    async def start(self, nursery: trio.Nursery) -> None:
        own, network = self._settings, self._settings.network()
        claim = functools.partial(Ports, own.matcher, own.market_data, own.multicast, network)
        journal = dataclasses.replace(own.journal, reset_clock=True)
        trading = own.trading(self._number)
        service = MatcherService(
            claim, journal, own.cluster, own.history, trading, self._halt, InProcessKeeper
        )
        gc.unfreeze()  # a leader expects to live as long as its process
        plain, count = network.without_tls(), service.ports.count_limit
        web = WebServer("matcher", own.matcher.http, plain, count, self._routes, {})
        self.service, self._task = service, _Task()
        await nursery.start(self._task.run, service, web.serve)

    async def stop(self, is_reset: bool) -> None:
        service, self.service = self.service, None
        assert service is not None
        assert service.leader is not None
        storage, link_ids = service.leader.matcher.storage, gateway_links(service.leader)
        assert isinstance(storage, FileStorage)
        await self._task.stop()
        storage.journal.close()
        teardown.unlink(storage.core.engine)
        if is_reset:
            files.remove_journal(storage.disk)
            for path in database.files(storage.settings.data_dir):
                path.unlink()
            files.seed(
                storage.disk, storage.settings, connections_of(storage.core, link_ids)
            ).close()
        service.folder.release()

    def _collect(self) -> Iterator[Metric]:
        yield from self.service.collect() if self.service else ()


class Services:
    def __init__(self, settings: Settings, nursery: trio.Nursery, halt: Halt) -> None:
        self.settings = settings
        self.clock = MovableClock()
        self.faults = Faults()
        self.fix_losses = fix.Losses()
        self.gateway: GatewayService | None = None
        self._nursery = nursery
        self._shards = [_Shard(settings, n, halt) for n in range(settings.assignment().count)]

    def leaders(self) -> list[Leader]:
        return [
            each.service.leader for each in self._shards if each.service and each.service.leader
        ]

    async def start(self, *names: Service) -> None:
        """Those that are running are left as they are."""
        for shard in self._shards if "matcher" in names else ():
            if shard.service is None:
                await shard.start(self._nursery)
        if "gateway" in names and self.gateway is None:
            settings, serving = self.settings, functools.partial(FaultyClients, self.faults)
            upstream = topology.upstream(settings)
            self.gateway = GatewayService(
                settings.gateway,
                settings.network(),
                upstream,
                settings.fix_port(),
                serving,
                self.faults.intercept_binance,
            )
            if self.gateway.fix:
                self.gateway.fix.converse = functools.partial(
                    fix.LossyConversation, self.fix_losses
                )
            self._gateway_task = _Task()
            await self._nursery.start(self._gateway_task.run, self.gateway, trio.sleep_forever)
        await self.settle()

    async def stop(self, name: Service) -> None:
        if name == "matcher":
            await self._stop_matchers(is_reset=False)
        elif self.gateway is not None:
            self.gateway = None
            await self._gateway_task.stop()
            self.faults.drop_connections()  # WebSockets are served by the HTTP port, which stays
            await _until(lambda: not any(map(gateway_links, self.leaders())))

    async def reset(self) -> None:
        await self.start("matcher", "gateway")
        if self.gateway and self.gateway.fix:
            await fix.reset(self.gateway.fix)
            await self.settle()
        await self._stop_matchers(is_reset=True)
        self.fix_losses.clear()
        self.clock.reset()
        self.faults.clear()
        await self.start("matcher")

    def drop_connections(self) -> int:
        for shard in self._shards:
            for each in (
                shard.service.ports.market_data.listeners.connections if shard.service else ()
            ):
                each.abort("dropped by the test")
        acceptor = self.gateway.fix if self.gateway else None
        return self.faults.drop_connections() + (fix.drop_connections(acceptor) if acceptor else 0)

    async def settle(self) -> None:
        """Until all that clients have sent so far has run, if it can."""
        for _ in range(_PASSES):
            await trio.lowlevel.checkpoint()
        if (gateway := self.gateway) is not None and self.leaders():
            await _until(gateway.is_in_step)

    async def _stop_matchers(self, is_reset: bool) -> None:
        for shard in self._shards:
            if shard.service is not None:
                await shard.stop(is_reset)
        await _until(lambda: self.gateway is None or not self.gateway.is_ready())


def gateway_links(leader: Leader) -> set[str]:
    attachments = leader.matcher.attachments.values()
    return {each.link for each in attachments if isinstance(each.transport, GatewayTransport)}


async def _until(condition: Callable[[], bool]) -> None:
    """Bounded, since clients that never stop sending would keep it waiting for ever."""
    with trio.move_on_after(_SETTLING_S):
        while not condition():
            await trio.sleep(_POLL_S)
