"""HTTP/1.1 on a service's own connections, so that their limits and their TLS apply.

h11 speaks the protocol and an ASGI app answers.
"""

import functools
import re
from collections.abc import Awaitable, Callable, Mapping
from http import HTTPStatus
from urllib.parse import unquote

import h11
import trio
from starlette.types import ASGIApp, Message

from protocol.errors import RefusalError
from protocol.limits import HTTP_BODY_BYTES, HTTP_TARGET_BYTES
from protocol.model.messages import Error
from protocol.net.connection import Connection
from protocol.wire import envelope

# Takes the connection over, with the request and any bytes that came behind it.
Upgrade = Callable[[Connection, h11.Request, bytes], Awaitable[None]]
_ABSOLUTE_TARGET = re.compile(rb"(?i)https?://([^/?]+)/?(.*)")
_STATUSES = {
    "BAD_TOKEN": HTTPStatus.UNAUTHORIZED,
    "FORBIDDEN": HTTPStatus.FORBIDDEN,
    "UNKNOWN_SYMBOL": HTTPStatus.NOT_FOUND,
    "TOO_MANY_CONNECTIONS": HTTPStatus.SERVICE_UNAVAILABLE,
    "NO_HISTORY": HTTPStatus.NOT_FOUND,
    "HISTORY_BEHIND": HTTPStatus.SERVICE_UNAVAILABLE,
    "UNAVAILABLE": HTTPStatus.SERVICE_UNAVAILABLE,
    "LINK_LOST": HTTPStatus.SERVICE_UNAVAILABLE,
}


def status_of(code: str) -> HTTPStatus:
    return _STATUSES.get(code, HTTPStatus.BAD_REQUEST)


def last_response(error: RefusalError) -> bytes:
    """A refusal, after which the connection closes."""
    status, body = status_of(error.code), envelope.to_json(Error(error.code, error.message))
    head = "content-type: application/json\r\nconnection: close"
    length = f"content-length: {len(body)}"
    return f"HTTP/1.1 {status.value} {status.phrase}\r\n{head}\r\n{length}\r\n\r\n".encode() + body


async def serve(
    connection: Connection, app: ASGIApp, upgrades: Mapping[str, Upgrade], timeout_s: float
) -> None:
    """`upgrades` are by path, or by a first part like "/ws/". A request has `timeout_s` to come."""
    state = h11.Connection(h11.SERVER, max_incomplete_event_size=2 * HTTP_TARGET_BYTES)
    try:
        while found := await _next_request(state, connection, timeout_s):
            request, body = found
            request = _in_origin_form(request)
            path, _, query = request.target.partition(b"?")
            if upgrade := upgrades.get(path.decode()) or upgrades.get(_first_part(path)):
                if request.method != b"GET":
                    raise RefusalError("BAD_MESSAGE", "a WebSocket is opened with GET")
                return await upgrade(connection, request, state.trailing_data[0])
            await _respond(state, connection, app, request, body, path, query)
            await connection.drain()
            if state.our_state is not h11.DONE:
                break
            state.start_next_cycle()
    except h11.RemoteProtocolError as error:
        connection.send(last_response(RefusalError("BAD_MESSAGE", f"this is not HTTP: {error}")))
    except RefusalError as error:
        connection.send(last_response(error))
    return await connection.finish()


def _first_part(path: bytes) -> str:
    return path[: path.find(b"/", 1) + 1].decode()


def _in_origin_form(request: h11.Request) -> h11.Request:
    """The host in a target like http://host/path takes the place of the header (RFC 9112)."""
    found = _ABSOLUTE_TARGET.fullmatch(request.target)
    if found is None:
        return request
    headers = [(name, value) for name, value in request.headers if name != b"host"]
    return h11.Request(
        method=request.method,
        target=b"/" + found[2],
        headers=[(b"host", found[1]), *headers],
        http_version=request.http_version,
    )


async def _next_request(
    state: h11.Connection, connection: Connection, timeout_s: float
) -> tuple[h11.Request, bytes] | None:
    """With its body. Raises RefusalError."""
    request, body = None, b""
    with trio.move_on_after(timeout_s):
        if state.trailing_data[0]:  # or a client that pipelines would keep the others waiting
            await trio.lowlevel.checkpoint()
        while not isinstance(event := state.next_event(), h11.ConnectionClosed):
            if event is h11.NEED_DATA:
                if state.they_are_waiting_for_100_continue:
                    go_on = h11.InformationalResponse(
                        status_code=100, headers=[], reason="Continue"
                    )
                    connection.send(state.send(go_on))
                state.receive_data(bytes(await connection.receive_bytes()))
            elif isinstance(event, h11.Request):
                request = event
                if len(request.target) > HTTP_TARGET_BYTES:
                    raise RefusalError(
                        "FRAME_TOO_LARGE", f"the path and query are over {HTTP_TARGET_BYTES} bytes"
                    )
            elif isinstance(event, h11.Data):
                body += event.data
                if len(body) > HTTP_BODY_BYTES:
                    raise RefusalError(
                        "FRAME_TOO_LARGE", f"the body is over {HTTP_BODY_BYTES} bytes"
                    )
            elif isinstance(event, h11.EndOfMessage) and request:
                return request, body
    return None


@functools.lru_cache(maxsize=256)
def _head(status: int, headers: tuple[tuple[bytes, bytes], ...]) -> h11.Response:
    """Checking the headers costs more than the rest of a small answer."""
    return h11.Response(status_code=status, headers=list(headers), reason=HTTPStatus(status).phrase)


async def _respond(
    state: h11.Connection,
    connection: Connection,
    app: ASGIApp,
    request: h11.Request,
    body: bytes,
    path: bytes,
    query: bytes,
) -> None:
    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    unsent: list[bytes] = []  # the head waits for the body, to share its system call

    async def send(message: Message) -> None:
        if message["type"] == "http.response.start":
            unsent.append(state.send(_head(message["status"], tuple(message["headers"]))))
            return
        if request.method != b"HEAD":
            unsent.append(state.send(h11.Data(message["body"])))
        if not message.get("more_body"):
            unsent.append(state.send(h11.EndOfMessage()))
        connection.send(b"".join(unsent))
        unsent.clear()

    scope = {
        "type": "http",
        "asgi": {"version": "3.0", "spec_version": "2.4"},
        "http_version": request.http_version.decode(),
        "method": request.method.decode(),
        "path": unquote(path.decode()),
        "query_string": query,
        "headers": list(request.headers),
        "client": (connection.host, 0),
    }
    await app(scope, receive, send)
