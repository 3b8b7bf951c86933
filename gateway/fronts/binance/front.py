"""The front as a whole: its routes, its WebSockets, its background tasks and its metrics."""

import contextlib
from collections.abc import AsyncIterator, Iterator
from urllib.parse import parse_qs, unquote

import h11
import trio
from prometheus_client.metrics_core import Metric
from starlette.routing import Route

from gateway.fronts.binance import rest
from gateway.fronts.binance.api import Api, Intercept
from gateway.fronts.binance.shared_tasks import SharedTasks
from gateway.fronts.binance.socket_api import SocketApi
from gateway.fronts.binance.socket_streams import SocketStreams
from gateway.fronts.binance.sockets import Socket
from gateway.fronts.binance.venue import Venue
from gateway.fronts.websockets import WebSockets, accept
from gateway.settings import GatewaySettings
from protocol.metrics import Families
from protocol.net.connection import Connection
from protocol.net.http import Upgrade
from protocol.net.tasks import task_group

_MAKE = Families("gateway_binance")
_API_PATH = "/ws-api/v3"
SOCKET_PATHS = ("/ws/", "/stream", _API_PATH)
_TIDY_S = 5.0


class BinanceFront:
    def __init__(
        self, venue: Venue, settings: GatewaySettings, websockets: WebSockets, intercept: Intercept
    ) -> None:
        self._tasks = SharedTasks()
        self._api = Api(venue, self._tasks, intercept)
        self._websockets = websockets
        self._sockets: set[Socket] = set()
        app = rest.Rest(self._api, settings)
        self.routes = [Route(prefix + "/{rest:path}", app) for prefix in rest.PREFIXES]
        self.upgrades: dict[str, Upgrade] = {
            path: self._serve_api if path == _API_PATH else self._serve_streams
            for path in SOCKET_PATHS
        }

    async def run(self) -> None:
        api = self._api
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._tasks.run)
                while True:
                    await trio.sleep(_TIDY_S)
                    api.venue.close_idle_channels()
                    api.listen_keys.expire()
        finally:
            for socket in self._sockets:
                socket.hang_up()

    def collect(self) -> Iterator[Metric]:
        api = self._api
        yield _MAKE.counter("requests", "Over REST and the WebSocket API.", api.requests)
        yield _MAKE.counters("errors", "Requests that failed.", "code", api.errors)
        reads = api.venue.shared.count
        yield _MAKE.counter("public_reads", "Reads that public requests have shared.", reads)
        yield _MAKE.gauge("user_streams", "Open streams of users.", api.user_streams.counts.total())

    async def _serve_api(self, connection: Connection, request: h11.Request, early: bytes) -> None:
        async with self._socket(connection, request) as socket:
            websocket = accept(connection, request, early)
            session = SocketApi(self._api, socket, connection.host)
            await socket.converse(websocket, session.take, session.end_turn)
        await websocket.finish()

    async def _serve_streams(
        self, connection: Connection, request: h11.Request, early: bytes
    ) -> None:
        path, _, query = request.target.decode().partition("?")
        is_combined = path == "/stream"
        named = parse_qs(query).get("streams", [""])[0] if is_combined else unquote(path[4:])
        # ccxt numbers its sockets, as in /ws/0.
        names = [name for name in named.split("/") if name and not name.isdigit()]
        async with self._socket(connection, request) as socket:
            session = SocketStreams(self._api, socket, is_combined)
            await session.subscribe(names)
            websocket = accept(connection, request, early)
            await socket.converse(websocket, session.take)
        await websocket.finish()

    @contextlib.asynccontextmanager
    async def _socket(self, connection: Connection, request: h11.Request) -> AsyncIterator[Socket]:
        with self._websockets.admitted(request):
            self._api.keys.admit_anyone()
            async with task_group() as tasks:
                socket = Socket(connection, tasks)
                self._sockets.add(socket)
                try:
                    yield socket
                finally:
                    self._sockets.remove(socket)
