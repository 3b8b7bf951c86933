"""/api/replay: passes the console's controls on to whichever process is playing tick files."""

import contextlib
import json
from collections.abc import Sequence
from http import HTTPStatus

import h11
import trio
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from gateway.fronts.http.answers import json_response, logged_on, refused
from gateway.fronts.origins import check_host, check_origin
from gateway.settings import GatewaySettings
from protocol.errors import RefusalError
from protocol.limits import HTTP_BODY_BYTES
from protocol.model.access import Identity
from protocol.net import calls
from protocol.net.address import Address
from protocol.net.settings import Network
from protocol.server.port import Port

_ANSWER_S = 2.0


def authorize(identity: Identity) -> None:
    """Raises RefusalError."""
    if identity.role == "trader":
        raise RefusalError("FORBIDDEN", "a replay needs a token with the role admin or feed")


def routes(
    settings: GatewaySettings, network: Network, port: Port, players: Sequence[Address]
) -> list[Route]:
    """The first of `players` that answers is the one. The port has the tokens now in force."""

    async def answer(request: Request) -> Response:
        host = request.headers.get("host", "")
        check_host(host, settings)
        check_origin(request.headers.get("origin"), host, settings)
        authorize(logged_on(request, port))
        for address in players:
            with trio.move_on_after(_ANSWER_S), contextlib.suppress(OSError, h11.ProtocolError):
                if response := await _forward(request, address, network):
                    return response
        if request.method == "POST":
            raise RefusalError("UNAVAILABLE", "no replay is running")
        return json_response({"state": "none"})

    async def endpoint(request: Request) -> Response:
        try:
            return await answer(request)
        except RefusalError as error:
            return refused(error.code, error.message)

    return [Route("/api/replay", endpoint, methods=["GET", "POST"])]


async def _forward(request: Request, address: Address, network: Network) -> Response | None:
    """None if what listens there is not a replay, such as an ingest of the live feed."""
    # That port is plain HTTP, so a token that came under TLS must stay on this machine.
    if network.tls.cert and not await trio.to_thread.run_sync(address.is_local):
        return None
    body, state = await request.body(), h11.Connection(h11.CLIENT)
    headers = [(b"host", b"replay"), (b"connection", b"close")]
    headers.append((b"content-length", b"%d" % len(body)))
    headers += [each for each in request.headers.raw if each[0] == b"authorization"]
    method = "POST" if request.method == "POST" else "GET"
    connection = await calls.dial(address, None, network.limits)
    status, content = 0, b""
    async with connection.running():
        connection.send(state.send(h11.Request(method=method, target="/replay", headers=headers)))
        connection.send(state.send(h11.Data(body)) + state.send(h11.EndOfMessage()))
        with contextlib.suppress(h11.ProtocolError, ValueError):
            while len(content) <= HTTP_BODY_BYTES and status != HTTPStatus.NOT_FOUND:
                event = state.next_event()
                if event is h11.NEED_DATA:
                    state.receive_data(bytes(await connection.receive_bytes()))
                elif isinstance(event, h11.Response):
                    status = event.status_code
                elif isinstance(event, h11.Data):
                    content += event.data
                else:
                    return json_response(json.loads(content), HTTPStatus(status))
    return None
