"""A test exchange as a process: `crossbook up --test`, and what `Exchange` starts."""

import functools
import logging
import os
import secrets
import signal
import sys
from collections.abc import Awaitable, Callable, Iterator
from typing import NoReturn

import h11
import trio
from prometheus_client.metrics_core import Metric
from starlette.responses import PlainTextResponse
from starlette.routing import Mount, Router
from starlette.types import Receive, Scope, Send

from crossbook.runtime import folders, launcher
from crossbook.runtime.services import first_error, raise_file_limit
from crossbook.runtime.web import Monitor, WebServer
from crossbook.settings import Settings
from crossbook.testing.controls import Controls
from crossbook.testing.services import Services
from crossbook.text import printable
from gateway.service import SOCKET_PATHS
from protocol.errors import OperatingError, RefusalError
from protocol.net import clock
from protocol.net.connection import Connection

log = logging.getLogger(__name__)
_STOPPED = "the test has stopped the gateway"


class _GatewayPort:
    """The gateway's HTTP port. It stays up while the gateway is stopped, for the controls."""

    def __init__(self, services: Services) -> None:
        self._services = services
        settings = services.settings
        own = (
            Controls(services).routes() + Monitor("gateway", self._collect, self._problem).routes()
        )
        routes = [*own, Mount("", self._answer)]
        upgrades = {path: functools.partial(self._upgrade, path) for path in SOCKET_PATHS}
        address, network = settings.gateway.http, settings.network()
        self.web = WebServer("gateway", address, network, lambda code: None, routes, upgrades)

    def _collect(self) -> Iterator[Metric]:
        yield from self._services.gateway.collect() if self._services.gateway else ()

    def _problem(self) -> str | None:
        return self._services.gateway.problem() if self._services.gateway else _STOPPED

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        if gateway := self._services.gateway:
            await Router(gateway.routes, redirect_slashes=False)(scope, receive, send)
        else:
            await PlainTextResponse(f"{_STOPPED}\n", 503)(scope, receive, send)

    async def _upgrade(
        self, path: str, connection: Connection, request: h11.Request, early: bytes
    ) -> None:
        if self._services.gateway is None:
            raise RefusalError("UNAVAILABLE", _STOPPED)
        await self._services.gateway.upgrades[path](connection, request, early)


def run(
    settings: Settings,
    announce: Callable[[], None],
    secret: str = "",
    until: Callable[[], Awaitable[object]] = trio.sleep_forever,
    clean_up: Callable[[], None] = lambda: None,
) -> None:
    """Until a signal, or `until` returns. `secret` is an admin's token. Raises OperatingError."""
    if settings.cluster.nats:
        raise OperatingError("a test exchange keeps its journal in files: remove cluster.nats")
    settings = launcher.as_supervised(settings, secret or secrets.token_urlsafe(32))
    folders.claim_for_tests(settings.journal.data_dir)
    raise_file_limit()

    def halt(error: BaseException) -> NoReturn:
        try:
            if isinstance(error, OperatingError):
                print(f"crossbook: {printable(str(error))}", file=sys.stderr, flush=True)
            else:
                log.critical("stopping after an internal error", exc_info=error)
            clean_up()
        finally:
            os._exit(1)

    async def serve() -> None:
        async def stop_after(wait: Callable[[], Awaitable[object]]) -> None:
            await wait()
            nursery.cancel_scope.cancel()

        with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals:
            async with trio.open_nursery() as nursery:
                services = Services(settings, nursery, halt)
                clock.replace_wall_clock(services.clock.now_ms)
                port = _GatewayPort(services)
                nursery.start_soon(stop_after, until)
                nursery.start_soon(stop_after, lambda: anext(signals))
                await services.start("matcher", "gateway")
                nursery.start_soon(port.web.serve)
                announce()

    try:
        trio.run(serve)
    except BaseExceptionGroup as group:
        raise first_error(group) from None
