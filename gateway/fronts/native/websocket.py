"""The WebSocket at /ws, which carries orders and market data alike."""

import h11

from gateway.fronts.websockets import WebSockets, accept
from marketdata.delivery.dispatcher import Dispatcher
from protocol.net.connection import Connection
from protocol.net.http import Upgrade
from protocol.server.clients import Clients
from protocol.server.port import Port


def upgrade(websockets: WebSockets, port: Port, clients: Clients, streams: Dispatcher) -> Upgrade:
    async def serve(connection: Connection, request: h11.Request, early: bytes) -> None:
        with websockets.admitted(request):
            websocket = accept(connection, request, early)
            await streams.serve(clients, websocket, port.access.identity_without_logon())

    return serve
