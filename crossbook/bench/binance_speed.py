"""The Binance-compatible API with signed orders, beside an empty route and the native socket."""

import contextlib
import hmac
import importlib.util
import itertools
import json
import select
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import urlencode

from crossbook.bench import venue
from crossbook.bench.results import CheckError, Row, compared, in_turns
from crossbook.bench.workloads import MID, Op, bench_market
from protocol.limits import MIB
from protocol.model.access import api_secret, digest
from protocol.model.order_commands import Place
from protocol.net.address import Address
from protocol.net.clock import wall_ms
from protocol.wire.framing import websocket_frame

_TOKEN, _KEY, _SALT = "token", "key", "00" * 32
_CONNECTIONS = 16
_MOST_REQUESTS = 10_000
_MOST_MESSAGES = 50_000
_SILENCE_S = 30.0
_UPGRADE = (
    "GET {} HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
_EMPTY_ROUTE = """
import socket, sys, uvicorn
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

async def empty(request):
    return JSONResponse({})

app = Starlette(routes=[Route("/api/v3/order", empty, methods=["POST"])])
config = uvicorn.Config(app, http="h11", loop="asyncio", log_level="error", access_log=False)
uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
"""


def has_uvicorn() -> bool:
    return importlib.util.find_spec("uvicorn") is not None


def compare(size: int, rounds: int, folder: Path) -> Iterator[Row]:
    numbers, market = itertools.count(), bench_market()

    def orders(most: int) -> Iterator[Place]:
        # Every other order trades with the one before.
        for number in itertools.islice(numbers, min(size, most)):
            order = market.command(Op("limit", number, number % 2 == 0, MID, 1))
            assert isinstance(order, Place)
            yield order

    def rest_rate(address: Address) -> float:
        return _http_rate(address, [_http_request(each) for each in orders(_MOST_REQUESTS)])

    def api_rate() -> float:
        requests = [_api_request(each) for each in orders(_MOST_MESSAGES)]
        exchange.await_history(_TOKEN)
        return _socket_rate(address, "/ws-api/v3", [], requests, b'"status":200')

    def native_rate() -> float:
        logon = [{"msgType": "LOGON", "data": {"token": _TOKEN}}]
        requests = [_native_request(each) for each in orders(_MOST_MESSAGES)]
        exchange.await_history(_TOKEN)
        return _socket_rate(address, "/ws", logon, requests, b"SUBMITTED")

    with venue.running(folder, variables=_variables()) as exchange:
        address = exchange.addresses["gateway", "http"]
        if has_uvicorn():
            with _empty_route() as empty:
                pairs = in_turns(rounds, lambda: rest_rate(address), lambda: rest_rate(empty))
            yield compared("Binance REST, signed orders", "empty route", pairs, 0.5)
        pairs = in_turns(rounds, api_rate, native_rate)
        yield compared("Binance WebSocket API, signed orders", "/ws", pairs, 0.25)


def _variables() -> dict[str, str]:
    token = {"name": "bench", "users": ["bench"], "role": "admin", "sha256": digest(_TOKEN)}
    keyed = token | {"api_key_sha256": digest(_KEY), "api_salt": _SALT}
    own = {"name": "gateway", "role": "admin", "sha256": digest("gateway")}
    tokens = json.dumps([keyed, own])
    return {"CROSSBOOK_ACCESS__TOKEN": tokens, "CROSSBOOK_GATEWAY__MATCHER_TOKEN": "gateway"}


def _signed(order: Place, **more: str) -> dict[str, object]:
    params = {"symbol": order.symbol, "side": order.side, "type": "LIMIT", "timeInForce": "GTC"}
    params |= {"price": order.price, "quantity": order.quantity, "newClientOrderId": order.order_id}
    pairs = sorted((params | more | {"timestamp": wall_ms(), "recvWindow": 60_000}).items())
    signature = hmac.new(api_secret(_KEY, _SALT).encode(), urlencode(pairs).encode(), "sha256")
    return dict(pairs) | {"signature": signature.hexdigest()}


def _http_request(order: Place) -> bytes:
    head = f"Host: localhost\r\nX-MBX-APIKEY: {_KEY}\r\nContent-Length: 0"
    return f"POST /api/v3/order?{urlencode(_signed(order))} HTTP/1.1\r\n{head}\r\n\r\n".encode()


def _api_request(order: Place) -> object:
    return {"id": order.order_id, "method": "order.place", "params": _signed(order, apiKey=_KEY)}


def _native_request(order: Place) -> object:
    data = {"orderId": order.order_id, "userId": "bench", "symbol": order.symbol}
    data |= {"orderType": "LIMIT", "side": order.side, "price": order.price}
    text = json.dumps(data | {"quantity": order.quantity}, separators=(",", ":"))
    return {"msgType": "ORDER_REQUEST", "msgId": order.order_id, "timestamp": 0, "data": text}


def _connect(address: Address) -> socket.socket:
    connection = socket.create_connection((address.host, address.port), _SILENCE_S)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def _http_rate(address: Address, requests: list[bytes]) -> float:
    """Each connection sends its next request once the last is answered."""
    left = iter(requests)
    with contextlib.ExitStack() as stack:
        busy = {stack.enter_context(_connect(address)): b"" for _ in requests[:_CONNECTIONS]}
        began_s = time.perf_counter()
        for connection in busy:
            connection.sendall(next(left))
        while busy:
            for connection in _wait(list(busy), [])[0]:
                response = busy.pop(connection) + _read(connection)
                if not response.endswith(b"}"):
                    busy[connection] = response
                elif not response.startswith(b"HTTP/1.1 200"):
                    raise CheckError(f"an order was refused: {response[-200:]!r}")
                elif request := next(left, None):
                    busy[connection] = b""
                    connection.sendall(request)
        return len(requests) / (time.perf_counter() - began_s)


def _socket_rate(
    address: Address, path: str, first: Sequence[object], requests: list[object], success: bytes
) -> float:
    unsent = memoryview(b"".join(map(_client_frame, [*first, *requests])))
    with _connect(address) as connection:
        connection.sendall(_UPGRADE.format(path).encode())
        _read(connection)
        connection.setblocking(False)
        began_s, successes, tail = time.perf_counter(), 0, b""
        while successes < len(requests):
            readable, writable = _wait([connection], [connection] if unsent else [])
            if writable:
                unsent = unsent[connection.send(unsent[: MIB // 4]) :]
            if readable:
                piece = tail + _read(connection)
                if b"code" in piece:
                    raise CheckError(
                        f"an order was refused: {piece[piece.find(b'code') :][:200]!r}"
                    )
                successes, tail = successes + piece.count(success), piece[1 - len(success) :]
        return len(requests) / (time.perf_counter() - began_s)


def _client_frame(message: object) -> bytes:
    """A mask of zeros leaves the text as it is, and costs the server as much as any other."""
    body = json.dumps(message, separators=(",", ":")).encode()
    head = bytearray(websocket_frame(body)[: -len(body)])
    head[1] |= 0x80
    return bytes(head) + bytes(4) + body


def _wait(
    readers: list[socket.socket], writers: list[socket.socket]
) -> tuple[list[socket.socket], list[socket.socket]]:
    readable, writable, _ = select.select(readers, writers, [], _SILENCE_S)
    if not (readable or writable):
        raise CheckError(f"the server answered nothing for {_SILENCE_S:g} s")
    return readable, writable


def _read(connection: socket.socket) -> bytes:
    if piece := connection.recv(MIB // 4):
        return piece
    raise CheckError("the server closed the connection")


@contextlib.contextmanager
def _empty_route() -> Iterator[Address]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [sys.executable, "-P", "-c", _EMPTY_ROUTE, str(listener.fileno())]
        with subprocess.Popen(command, pass_fds=[listener.fileno()]) as server:
            try:
                address = Address(*listener.getsockname())
                _http_rate(address, [b"POST /api/v3/order HTTP/1.1\r\nHost: x\r\n\r\n"])  # it is up
                yield address
            finally:
                server.kill()
