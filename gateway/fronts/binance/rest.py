"""The REST routes, as a plain ASGI app: a framework's request would cost more than the order."""

import orjson
from starlette.types import Receive, Scope, Send

from gateway.fronts.binance import errors
from gateway.fronts.binance.api import Api, Request
from gateway.fronts.binance.errors import ApiError
from gateway.fronts.binance.params import Params, from_form
from gateway.fronts.origins import check_host, check_origin
from gateway.settings import GatewaySettings
from protocol.errors import RefusalError

PREFIXES = ("/api/v3", "/api/v1", "/sapi", "/fapi", "/dapi", "/eapi", "/papi")
_HEADERS = [
    (b"content-type", b"application/json;charset=UTF-8"),
    (b"x-content-type-options", b"nosniff"),
    (b"cache-control", b"no-store"),
]


class Rest:
    def __init__(self, api: Api, settings: GatewaySettings) -> None:
        self._api = api
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            status, result = 200, await self._answer(scope, (await receive())["body"])
        except (ApiError, RefusalError) as raised:
            error = self._api.error_of(raised)
            status, result = error.status, error.body()
        body = orjson.dumps(result)
        headers = [*_HEADERS, (b"content-length", b"%d" % len(body))]
        if status in errors.RETRY_AFTER_S:
            headers.append((b"retry-after", b"%d" % errors.RETRY_AFTER_S[status]))
        await send({"type": "http.response.start", "status": status, "headers": headers})
        await send({"type": "http.response.body", "body": body})

    async def _answer(self, scope: Scope, body: bytes) -> object:
        headers = {name: value.decode(errors="replace") for name, value in scope["headers"]}
        host = headers.get(b"host", "")
        check_host(host, self._settings)
        check_origin(headers.get(b"origin"), host, self._settings)
        route = f"{scope['method']} {scope['path']}"
        endpoint = self._api.routes.get(route)
        if endpoint is None:
            raise errors.not_served(f"Crossbook does not serve {route}", 404)
        (in_query, query), (in_body, form) = from_form(scope["query_string"]), from_form(body)
        params, api_key = Params(in_body | in_query), headers.get(b"x-mbx-apikey", "")
        request = Request(params, api_key, [query + form], scope["client"][0])
        return await self._api.call(endpoint, request)
