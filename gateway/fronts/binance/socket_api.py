"""The WebSocket API. Orders are pipelined, and any other request waits for those before it."""

import functools
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlencode

import orjson
import trio

from gateway.fronts.binance import errors
from gateway.fronts.binance.api import Api, Request
from gateway.fronts.binance.endpoints import Trading
from gateway.fronts.binance.errors import ApiError
from gateway.fronts.binance.params import Params
from gateway.fronts.binance.sockets import Socket, decoded
from gateway.fronts.binance.trading import Change
from gateway.fronts.binance.user_channel import UserChannel
from gateway.fronts.queries import Answer
from protocol.errors import RefusalError
from protocol.limits import BINANCE_ANSWER_S, BINANCE_USER_STREAMS
from protocol.net.clock import wall_ms

_SUBSCRIBE = "userDataStream.subscribe.signature"
_UNSUBSCRIBE = "userDataStream.unsubscribe"


class SocketApi:
    def __init__(self, api: Api, socket: Socket, host: str) -> None:
        self._api = api
        self._socket = socket
        self._host = host
        self._channel: UserChannel | None = None  # with commands that have not left
        self._unanswered = 0
        self._answered = trio.lowlevel.ParkingLot()
        self._users: dict[int, str] = {}  # by subscription id
        self._subscribed = 0

    async def take(self, body: bytes) -> None:
        message, own_id = decoded(body), None
        try:
            if message is None:
                raise ApiError(-1135, "Invalid JSON Request")
            own_id, method = message.get("id"), message.get("method")
            if not isinstance(method, str):
                raise errors.missing("method")
            method, request = method.removeprefix("v3/"), self._request(message.get("params"))
            endpoint = self._api.methods.get(method)
            if isinstance(endpoint, Trading):
                await self._send(own_id, *self._api.prepare(endpoint, request))
                return
            await self._wait_for_answers()
            if method == _SUBSCRIBE:
                self._socket.hold()
                result = await self._subscribe(request)
            elif method == _UNSUBSCRIBE:
                self._socket.hold()
                result = self._unsubscribe(request.params)
            elif endpoint is None:
                raise errors.not_served(f"Crossbook does not serve {method}")
            else:
                result = await self._api.call(endpoint, request)
            self._socket.answer(_success(own_id, result))
        except (ApiError, RefusalError) as error:
            self._socket.answer(self._failure(own_id, error))

    def end_turn(self) -> None:
        if self._channel is not None:
            self._channel.flush()
        self._channel = None

    def _request(self, given: object) -> Request:
        if not isinstance(given, dict | None):
            raise errors.invalid("params")
        texts = {
            name: value if isinstance(value, str) else _text(value)
            for name, value in (given or {}).items()
        }
        return Request(Params(texts), texts.get("apiKey", ""), _payloads(texts), self._host)

    async def _send(self, own_id: object, change: Change, channel: UserChannel) -> None:
        def on_answer(parts: list[Answer]) -> None:
            self._socket.put(functools.partial(self._response, own_id, change, parts))
            self._unanswered -= 1
            if not self._unanswered:
                self._answered.unpark_all()

        if channel is not self._channel:
            self.end_turn()
            self._channel = channel
        if not channel.has_room():
            await channel.wait_for_room()
        self._unanswered += 1
        channel.send(change.command, on_answer)

    async def _wait_for_answers(self) -> None:
        self.end_turn()
        with trio.move_on_after(BINANCE_ANSWER_S):
            while self._unanswered and self._api.venue.port.links_up:
                await self._answered.park()

    async def _subscribe(self, request: Request) -> object:
        trader, socket, number = self._api.admit(request), self._socket, self._subscribed
        if trader.user in self._users.values():
            raise ApiError(-2035, "User Data Stream subscription already active.")
        if len(self._users) >= BINANCE_USER_STREAMS:
            raise ApiError(-2042, "Maximum active subscriptions reached.")

        def listener(event: bytes) -> None:
            if number in self._users:
                socket.put(_event(number, event))

        self._subscribed += 1
        self._users[number] = trader.user
        try:
            await socket.subscribe(
                number, self._api.user_streams.listening(trader, listener, socket.hang_up)
            )
        except RefusalError:
            del self._users[number]
            raise
        return {"subscriptionId": number}

    def _unsubscribe(self, params: Params) -> object:
        number = params.count("subscriptionId")
        if number is not None and number not in self._users:
            raise ApiError(-2036, "User Data Stream subscription not active.")
        for each in list(self._users) if number is None else [number]:
            del self._users[each]
            self._socket.unsubscribe(each)
            ended = orjson.dumps({"e": "eventStreamTerminated", "E": wall_ms()})
            self._socket.put(_event(each, ended))
        return {}

    def _response(self, own_id: object, change: Change, parts: list[Answer]) -> bytes:
        try:
            return _success(own_id, self._api.result(change, parts))
        except ApiError as error:
            return self._failure(own_id, error)

    def _failure(self, own_id: object, raised: ApiError | RefusalError) -> bytes:
        error = self._api.error_of(raised)
        response = {"id": own_id, "status": error.status, "error": error.body(), "rateLimits": []}
        return orjson.dumps(response)


def _success(own_id: object, result: object) -> bytes:
    return orjson.dumps({"id": own_id, "status": 200, "result": result, "rateLimits": []})


def _event(number: int, event: bytes) -> bytes:
    return b'{"subscriptionId":%d,"event":%b}' % (number, event)


def _text(value: Any) -> str:
    if type(value) is int:
        return str(value)
    try:
        return "" if value is None else orjson.dumps(value).decode()
    except TypeError:
        raise errors.invalid("params") from None


def _payloads(params: dict[str, str]) -> Iterator[bytes]:
    """Binance signs the values as they are. Some clients percent-encode them first."""
    pairs = [pair for pair in sorted(params.items()) if pair[0] != "signature"]
    yield "&".join(map("=".join, pairs)).encode()
    yield urlencode(pairs).encode()
    # python-binance signs 1e-05 where its JSON has 0.00001.
    yield urlencode([(name, _as_python_writes(value)) for name, value in pairs]).encode()


def _as_python_writes(value: str) -> str:
    return (
        repr(float(value))
        if re.fullmatch(r"0\.0000[0-9]{1,15}|[1-9](\.[0-9]{1,9})?e-[5-9]", value)
        else value
    )
