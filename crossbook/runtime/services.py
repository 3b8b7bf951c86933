"""Runs one service until it is told to stop."""

import contextlib
import functools
import logging
import os
import resource
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Literal, NoReturn, Protocol

import trio
from prometheus_client.metrics_core import Metric

import crossbook
from crossbook import topology
from crossbook.runtime import folders, gc_tuning, launcher, ports, reloading
from crossbook.runtime.demo import DemoService
from crossbook.runtime.logs import start_logging
from crossbook.runtime.web import Monitor, ThreadMonitor, WebServer
from crossbook.settings import Settings
from crossbook.text import printable
from gateway.service import GatewayService
from matcher.service.ports import Ports
from matcher.service.service import MatcherService
from matcher.storage.base import StepDownError
from protocol import compiled
from protocol.errors import OperatingError
from protocol.model.access import Access
from protocol.net.wakeup import Wakeup

if TYPE_CHECKING:
    from marketdata.ingest.files.archive import Archive

log = logging.getLogger(__name__)
Name = Literal["matcher", "gateway", "demo", "replay"]
Load = Callable[[], Settings]
_READY_POLL_S = 0.01
_MOST_FILES = 65_536


class Service(Protocol):
    def collect(self) -> Iterator[Metric]: ...
    def problem(self) -> str | None: ...
    def is_ready(self) -> bool: ...
    def change_access(self, access: Access) -> None: ...
    async def run(self, stop: trio.Event, task_status: trio.TaskStatus[None] = ...) -> None: ...


class _Process:
    def __init__(
        self,
        name: Name,
        settings: Settings,
        load: Load,
        shard: int,
        supervisor_fd: int | None,
        archive: "Archive | None",
    ) -> None:
        self._archive = archive
        self._load = load
        self._name = name
        self._settings = settings
        self._shard = shard
        self._is_told_to_stop = False
        self._supervisor = None
        if supervisor_fd is not None:
            # Ctrl-C reaches the whole process group, but the supervisor stops each in its turn.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            self._supervisor = socket.socket(fileno=supervisor_fd)
            secret = self._supervisor.recv(1_024).decode()
            self._settings = launcher.as_supervised(settings, secret)
            self._load = lambda: launcher.as_supervised(load(), secret)

    async def run(self) -> None:
        stop, token = trio.Event(), trio.lowlevel.current_trio_token()

        # Not trio's receiver: `halt` must know of a signal that came while the loop was blocked.
        def on_signal(number: int, frame: object) -> None:
            self._is_told_to_stop = True
            _soon(token, stop.set)

        for number in [signal.SIGTERM] if self._supervisor else [signal.SIGTERM, signal.SIGINT]:
            signal.signal(number, on_signal)
        is_reload_due = Wakeup()
        signal.signal(signal.SIGHUP, lambda *_: _soon(token, is_reload_due.set))
        service, web = self._build()
        gc_tuning.settle()
        log.info("crossbook %s (%s)", crossbook.__version__, compiled.describe())
        async with trio.open_nursery() as helpers:
            if self._name == "matcher":
                threading.Thread(
                    target=trio.run, args=[web.serve], name="http", daemon=True
                ).start()
            else:
                helpers.start_soon(web.serve)
            helpers.start_soon(self._reload_when, is_reload_due, service)
            async with trio.open_nursery() as nursery:
                await nursery.start(service.run, stop)
                if self._supervisor:
                    helpers.start_soon(_obey, self._supervisor, service, stop)
                else:
                    helpers.start_soon(_announce, service)
            helpers.cancel_scope.cancel()
        log.info("stopped")

    def halt(self, error: BaseException) -> NoReturn:
        """Ends the process without running anything more. A deposed leader starts afresh."""
        try:
            if not isinstance(error, OperatingError | crossbook.CrossbookError):
                log.critical("stopping after an internal error", exc_info=error)
            elif isinstance(error, StepDownError) and self._may_start_again():
                log.error("starting again as a standby: %s", error)
                os.execv(sys.executable, sys.orig_argv)
            else:
                if self._settings.log.dir:
                    log.error("stopping: %s", error)
                print(f"crossbook: {printable(str(error))}", file=sys.stderr, flush=True)
        finally:
            os._exit(1)  # even if there is no memory left to say why

    async def _reload_when(self, due: Wakeup, service: Service) -> None:
        while True:
            await due.wait()
            reloading.reload(self._settings, self._load, service.change_access)

    def _may_start_again(self) -> bool:
        return not (self._supervisor or self._is_told_to_stop)

    def _build(self) -> tuple[Service, WebServer]:
        name, settings = self._name, self._settings
        network = settings.network()
        if name == "gateway":
            upstream = topology.upstream(settings)
            gateway = GatewayService(settings.gateway, network, upstream, settings.fix_port())
            routes = Monitor(name, gateway.collect, gateway.problem).routes() + gateway.routes
            upgrades = gateway.upgrades
            address = settings.gateway.http
            return gateway, WebServer(name, address, network, gateway.count_limit, routes, upgrades)
        plain = network.without_tls()
        if name == "demo":
            demo = DemoService(settings)
            routes = Monitor(name, demo.collect, demo.problem).routes()
            return demo, WebServer(name, settings.demo.http, plain, lambda code: None, routes, {})
        if self._archive:
            return _offer(settings, self._archive)
        own = topology.of_matcher(settings, self._shard)
        folders.refuse_if_for_tests(settings.journal.data_dir)
        claim = functools.partial(Ports, own.matcher, own.market_data, own.multicast, network)
        trading = own.trading(self._shard)
        matcher = MatcherService(claim, own.journal, own.cluster, own.history, trading, self.halt)
        routes = ThreadMonitor(matcher).routes()
        return matcher, WebServer(
            name, own.matcher.http, plain, matcher.ports.count_limit, routes, {}
        )


def _offer(settings: Settings, archive: "Archive") -> tuple[Service, WebServer]:
    # Imported late, so that the other services start without the readers of tick files.
    from crossbook.runtime import replay_routes
    from crossbook.runtime.replay import ReplayService

    replay, plain = ReplayService(settings, archive), settings.network().without_tls()
    routes = Monitor("replay", replay.collect, replay.problem).routes()
    routes += replay_routes.routes(replay, lambda: replay.access)
    address = settings.gateway.replay or settings.ingest.http
    return replay, WebServer("ingest", address, plain, lambda code: None, routes, {})


def run_service(
    name: Name,
    load: Load,
    supervisor_fd: int | None,
    shard: int = 0,
    archive: "Archive | None" = None,
) -> None:
    """For the supervisor's socket, see `launcher`. The archive is what a replay plays."""
    settings = load()
    is_one_of_many = name == "matcher" and settings.assignment().count > 1
    start_logging(f"{name}-{shard}" if is_one_of_many else name, settings.log)
    raise_file_limit()
    with contextlib.suppress(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)  # the history's process, if this is a deposed leader's new start
    sections = {"matcher": ("matcher", "market_data"), "gateway": ("gateway", "fix"), "replay": ()}
    settings = ports.reserve(settings, *sections.get(name, (name,)))
    process = _Process(name, settings, load, shard, supervisor_fd, archive)
    try:
        trio.run(process.run)
    except* (OperatingError, crossbook.CrossbookError) as group:
        process.halt(first_error(group))


def first_error(error: BaseException) -> BaseException:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error


def _soon(token: trio.lowlevel.TrioToken, act: Callable[[], None]) -> None:
    with contextlib.suppress(trio.RunFinishedError):
        token.run_sync_soon(act)


async def _announce(service: Service) -> None:
    while not service.is_ready():
        await trio.sleep(_READY_POLL_S)
    log.info("ready")


async def _obey(supervisor: socket.socket, service: Service, stop: trio.Event) -> None:
    """Says when the service is ready, and stops it if the supervisor dies."""
    line = trio.socket.from_stdlib_socket(supervisor)
    with contextlib.suppress(OSError):
        while not service.is_ready():
            with trio.move_on_after(_READY_POLL_S):
                await line.recv(1)
                return stop.set()
        await line.send(b"ready")
        await line.recv(1)
    return stop.set()


def raise_file_limit() -> None:
    # The usual soft limit, 1,024, is below what the default limit on connections needs.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MOST_FILES if hard == resource.RLIM_INFINITY else min(hard, _MOST_FILES)
    if 0 <= soft < wanted:
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
