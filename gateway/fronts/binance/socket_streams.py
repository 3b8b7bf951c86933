"""A WebSocket of streams, which its address names or which it subscribes to afterwards."""

import contextlib
from collections.abc import AsyncIterator
from typing import Any

import orjson

from gateway.fronts.binance.api import Api
from gateway.fronts.binance.listen_keys import ListenKey
from gateway.fronts.binance.market_streams import Listener
from gateway.fronts.binance.sockets import Socket, decoded
from protocol.errors import RefusalError
from protocol.limits import BINANCE_STREAMS
from protocol.net.clock import wall_ms
from protocol.net.tasks import running

_UNKNOWN_PROPERTY = 0
_INVALID_VALUE = 1
_INVALID_REQUEST = 2
_INVALID_JSON = 3


class _RequestError(Exception):
    """Has a code and a text."""


class SocketStreams:
    def __init__(self, api: Api, socket: Socket, is_combined: bool) -> None:
        self._api = api
        self._socket = socket
        self._is_combined = is_combined  # each event is wrapped, with the name of its stream

    async def subscribe(self, names: list[str]) -> None:
        """To all or to none. Raises RefusalError."""
        socket = self._socket
        new = [name for name in dict.fromkeys(names) if name not in socket.subscriptions]
        if len(socket.subscriptions) + len(new) > BINANCE_STREAMS:
            raise RefusalError("TOO_MANY_SUBSCRIPTIONS", f"the limit is {BINANCE_STREAMS} streams")
        try:
            for name in new:
                listener, key = self._listener(name), self._api.listen_keys.by_name.get(name)
                if key is not None:
                    await socket.subscribe(name, self._user_stream(key, listener))
                elif "@" in name:
                    await socket.subscribe(name, self._api.market_streams.listening(name, listener))
                else:
                    raise RefusalError("INVALID_FIELD", "that is no stream, and no live listen key")
        except RefusalError:
            self._unsubscribe(new)
            raise

    async def take(self, body: bytes) -> None:
        request = decoded(body)
        own_id = None if request is None else request.get("id")
        self._socket.hold()
        try:
            if request is None:
                raise _RequestError(_INVALID_JSON, "Invalid JSON")
            response = {"result": await self._result(request.get("method"), request.get("params"))}
        except RefusalError as error:
            response = _error(_INVALID_REQUEST, f"Invalid request: {error}")
        except _RequestError as error:
            response = _error(*error.args)
        self._socket.answer(orjson.dumps(response | {"id": own_id}))

    async def _result(self, method: object, params: Any) -> object:
        if method == "LIST_SUBSCRIPTIONS":
            return list(self._socket.subscriptions)
        if not isinstance(params, list):
            raise _RequestError(_INVALID_REQUEST, "Invalid request: params must be an array")
        if method in ("GET_PROPERTY", "SET_PROPERTY"):
            return self._property(method == "SET_PROPERTY", params)
        if not all(isinstance(each, str) for each in params):
            raise _RequestError(_INVALID_REQUEST, "Invalid request: stream names must be strings")
        if method == "SUBSCRIBE":
            await self.subscribe(params)
        elif method == "UNSUBSCRIBE":
            self._unsubscribe(params)
        else:
            raise _RequestError(_INVALID_REQUEST, "Invalid request: unknown method")
        return None

    def _property(self, is_set: bool, params: list[object]) -> bool | None:
        if params[:1] != ["combined"]:
            raise _RequestError(_UNKNOWN_PROPERTY, "Unknown property")
        if not is_set:
            return self._is_combined
        if len(params) != 2 or not isinstance(params[1], bool):
            raise _RequestError(_INVALID_VALUE, "Invalid value type: expected Boolean")
        self._is_combined = params[1]
        return None

    def _unsubscribe(self, names: list[str]) -> None:
        for name in names:
            if name in self._socket.subscriptions:
                self._socket.unsubscribe(name)

    def _listener(self, name: str) -> Listener:
        head = b'{"stream":%b,"data":' % orjson.dumps(name)
        return lambda event: self._socket.put(head + event + b"}" if self._is_combined else event)

    @contextlib.asynccontextmanager
    async def _user_stream(self, key: ListenKey, listener: Listener) -> AsyncIterator[None]:
        async def end_with_the_key() -> None:
            await key.has_ended.wait()
            listener(orjson.dumps({"e": "listenKeyExpired", "E": wall_ms(), "listenKey": key.name}))
            self._socket.hang_up()

        if self._api.venue.port.access.has_revoked(key.trader.identity):
            raise RefusalError("BAD_TOKEN", "this key has been revoked or changed")
        stream = self._api.user_streams.listening(key.trader, listener, self._socket.hang_up)
        async with stream, running(end_with_the_key):
            yield


def _error(code: int, text: str) -> dict[str, object]:
    return {"error": {"code": code, "msg": text}}
