"""Admits the WebSockets of every front, under one limit."""

import contextlib
from collections.abc import Iterator

import h11

from gateway.fronts.origins import check_host, check_origin
from gateway.settings import GatewaySettings
from protocol.errors import RefusalError
from protocol.net.connection import Connection
from protocol.net.websocket import WebSocket
from protocol.server.port import Port


class WebSockets:
    def __init__(self, settings: GatewaySettings, limit: int, port: Port) -> None:
        self.count = 0
        self._settings = settings
        self._limit = limit
        self._port = port

    @contextlib.contextmanager
    def admitted(self, request: h11.Request) -> Iterator[None]:
        """Raises RefusalError."""
        try:
            self._admit({name: value.decode("latin-1") for name, value in request.headers})
        except RefusalError as error:
            self._port.count_limit(error.code)
            raise
        self.count += 1
        try:
            yield
        finally:
            self.count -= 1

    def _admit(self, headers: dict[bytes, str]) -> None:
        host = headers.get(b"host", "")
        check_host(host, self._settings)
        check_origin(headers.get(b"origin"), host, self._settings)
        if self.count >= self._limit:
            raise RefusalError("TOO_MANY_CONNECTIONS", f"the limit is {self._limit} WebSockets")


def accept(connection: Connection, request: h11.Request, early: bytes) -> WebSocket:
    """Raises RefusalError."""
    try:
        return WebSocket.accept(connection, request.headers, early)
    except ValueError as error:
        raise RefusalError("BAD_MESSAGE", str(error)) from None
