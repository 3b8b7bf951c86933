"""A service's HTTP port: /metrics, /healthz and any routes of its own."""

import logging
import os
from collections.abc import Callable, Iterator

import hypercorn
import hypercorn.trio
import trio
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector
from prometheus_client.exposition import generate_latest
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from protocol.access import Access
from protocol.net.address import Address
from protocol.net.listeners import bind
from protocol.net.settings import Tls

log = logging.getLogger(__name__)
_RESTART_PAUSE_S = 0.1


class _Collector(Collector):
    def __init__(self, collect: Callable[[], Iterator[Metric]]) -> None:
        self._collect = collect

    def collect(self) -> Iterator[Metric]:
        return self._collect()


def monitoring_routes(
    name: str, collect: Callable[[], Iterator[Metric]], problem: Callable[[], str | None]
) -> list[Route]:
    registry = CollectorRegistry()
    registry.register(_Collector(collect))
    ProcessCollector(namespace=f"crossbook_{name}", registry=registry)

    # Both are async so that they run between batches, and not on a thread in the middle of one.
    async def metrics(request: Request) -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    async def health(request: Request) -> Response:
        found = problem()
        return PlainTextResponse(f"{found or 'ok'}\n", 503 if found else 200)

    return [Route("/metrics", metrics), Route("/healthz", health)]


class WebServer:
    def __init__(self, address: str, access: Access, tls: Tls) -> None:
        """Claims the port. Raises OperatingError."""
        self._socket = bind(Address.parse(address), access)
        self._config = hypercorn.Config()
        self._config.errorlog = logging.getLogger("hypercorn.error")
        self._config.include_server_header = False
        self._config.certfile = str(tls.cert) if tls.cert else None
        self._config.keyfile = str(tls.key or tls.cert) if tls.cert else None

    async def serve(self, routes: list[Route]) -> None:
        app = Starlette(routes=routes)
        while True:
            self._config.bind = [f"fd://{os.dup(self._socket.fileno())}"]
            try:
                await hypercorn.trio.serve(app, self._config)  # type: ignore[arg-type]
            except Exception:
                # One connection's exception ends Hypercorn's server. It must not end the service.
                log.exception("restarting the HTTP server")
                await trio.sleep(_RESTART_PAUSE_S)
