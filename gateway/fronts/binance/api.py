"""What REST and the WebSocket API share: from a request's parameters to its result or its error."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import trio

from gateway.fronts.binance import endpoints, errors
from gateway.fronts.binance.endpoints import Endpoint, Private, Public
from gateway.fronts.binance.errors import ApiError
from gateway.fronts.binance.keys import Keys, Trader
from gateway.fronts.binance.listen_keys import ListenKeys
from gateway.fronts.binance.market_streams import MarketStreams
from gateway.fronts.binance.params import Params
from gateway.fronts.binance.shared_tasks import SharedTasks
from gateway.fronts.binance.trading import Change
from gateway.fronts.binance.user_channel import UserChannel
from gateway.fronts.binance.user_streams import UserStreams
from gateway.fronts.binance.venue import Venue
from gateway.fronts.queries import Answer, joined
from protocol.errors import RefusalError
from protocol.limits import BINANCE_ANSWER_S
from protocol.model.commands import StatelessPlace

# Is told whether a request is signed, and may refuse it with an ApiError.
Intercept = Callable[[bool], None]


class Request(NamedTuple):
    params: Params
    api_key: str
    payloads: Iterable[bytes]  # what its signature may be of
    host: str


class Api:
    """Its methods raise ApiError or RefusalError, which `error_of` makes the client's."""

    def __init__(self, venue: Venue, tasks: SharedTasks, intercept: Intercept) -> None:
        self.venue = venue
        self.keys = Keys(venue.port)
        self.market_streams = MarketStreams(venue, tasks)
        self.user_streams = UserStreams(venue)
        self.listen_keys = ListenKeys()
        table = endpoints.table(venue, self.market_streams, self.listen_keys)
        self.routes = {route: endpoint for route, _, endpoint in table}
        self.methods = {method: endpoint for _, method, endpoint in table if method}
        self.requests = 0
        self.errors: Counter[str] = Counter()
        self._intercept = intercept

    async def call(self, endpoint: Endpoint, request: Request) -> object:
        with trio.move_on_after(BINANCE_ANSWER_S):
            if isinstance(endpoint, Public):
                self._count(is_signed=False)
                self.keys.admit_anyone()
                return await endpoint.answer(request.params)
            if isinstance(endpoint, Private):
                return await endpoint.answer(
                    request.params, self.admit(request, endpoint.is_signed)
                )
            change, channel = self.prepare(endpoint, request)
            return self.result(change, await channel.ask(change.command))
        raise timed_out()

    def admit(self, request: Request, is_signed: bool = True) -> Trader:
        self._count(is_signed)
        trader = self.keys.trader(request.api_key, request.host)
        if is_signed:
            self.keys.check(trader, request.params, request.payloads, request.host)
        return trader

    def prepare(self, endpoint: endpoints.Trading, request: Request) -> tuple[Change, UserChannel]:
        trader, port = self.admit(request), self.venue.port
        change = endpoint.change(request.params, trader.user)
        port.orders_received += int(isinstance(change.command, StatelessPlace))
        channel = self.venue.channel_of(trader)
        if port.rate_per_s:
            channel.bucket.refill(trio.current_time())
            if not channel.bucket.take():
                port.count_limit("RATE_LIMITED")
                limit = f"{port.rate_per_s} orders per SECOND"
                raise ApiError(-1015, f"Too many new orders; current limit is {limit}.", 429)
        return change, channel

    def result(self, change: Change, parts: list[Answer]) -> object:
        try:
            answer = joined(parts)
            if "placeRefusal" in answer:
                self.venue.port.count_rejection(answer["placeRefusal"]["code"])
            return change.respond(answer)
        except RefusalError as error:
            raise errors.translated(error, change.rejected) from None

    def error_of(self, error: ApiError | RefusalError) -> ApiError:
        told = errors.translated(error) if isinstance(error, RefusalError) else error
        self.errors[str(told.code)] += 1
        return told

    def _count(self, is_signed: bool) -> None:
        self.requests += 1
        self._intercept(is_signed)


def timed_out() -> RefusalError:
    return RefusalError("LINK_LOST", f"there was no answer within {BINANCE_ANSWER_S:g} s")
