"""The read-only JSON routes."""

from collections.abc import Awaitable, Callable

import trio
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from gateway.fronts import queries
from gateway.fronts.http.answers import json_response, logged_on, refused
from gateway.fronts.origins import check_host
from gateway.settings import GatewaySettings
from marketdata.delivery.hub import Hub
from protocol.errors import RefusalError
from protocol.model.access import Identity
from protocol.server.clients import Front
from protocol.wire.fields import Data

Ask = Callable[[Identity, Data], Awaitable[queries.Answer]]
_ANSWER_S = 5.0


def routes(
    settings: GatewaySettings, multiplexer: Front, forward: Callable[[], None], hub: Hub
) -> list[Route]:
    def query(msg_type: str) -> Ask:
        return lambda identity, data: queries.query(multiplexer, forward, identity, msg_type, data)

    def image(channel: str) -> Ask:
        return lambda identity, data: queries.image(hub, data | {"channel": channel})

    async def answer(request: Request, ask: Ask) -> queries.Answer:
        check_host(request.headers.get("host", ""), settings)
        identity = logged_on(request, multiplexer.port)
        if multiplexer.port.links_up:
            with trio.move_on_after(_ANSWER_S):
                return await ask(identity, {**request.query_params, **request.path_params})
        raise RefusalError("UNAVAILABLE", "the matcher cannot be reached")

    def route(path: str, ask: Ask) -> Route:
        async def endpoint(request: Request) -> Response:
            try:
                return json_response(await answer(request, ask))
            except RefusalError as error:
                return refused(error.code, error.message)

        return Route(path, endpoint)

    return [
        route("/api/instruments", query("QUERY_INSTRUMENTS")),
        route("/api/book/{symbol:path}", query("QUERY_BOOK")),
        route("/api/history/{kind}", query("QUERY_HISTORY")),
        route("/api/trades/{symbol:path}", image("trades")),
        route("/api/candles/{symbol:path}", image("candles")),
    ]
