"""Listen keys, by which older clients name a user's stream. A restart of the gateway ends them."""

import secrets

import trio

from gateway.fronts.binance.errors import ApiError
from gateway.fronts.binance.keys import Trader
from gateway.fronts.binance.params import Params
from protocol.errors import RefusalError
from protocol.limits import BINANCE_USERS

_LIFE_S = 3_600.0


class ListenKey:
    def __init__(self, trader: Trader) -> None:
        self.name = secrets.token_hex(30)
        self.trader = trader
        self.used_s = trio.current_time()
        self.has_ended = trio.Event()


class ListenKeys:
    def __init__(self) -> None:
        self.by_name: dict[str, ListenKey] = {}
        self._by_trader: dict[Trader, ListenKey] = {}

    async def start(self, params: Params, trader: Trader) -> object:
        key = self._by_trader.get(trader)
        if key is None:
            if len(self.by_name) >= BINANCE_USERS:
                raise RefusalError("TOO_MANY_USERS", f"the limit is {BINANCE_USERS} listen keys")
            key = ListenKey(trader)
            self.by_name[key.name] = self._by_trader[trader] = key
        key.used_s = trio.current_time()
        return {"listenKey": key.name}

    async def keep_alive(self, params: Params, trader: Trader) -> object:
        self._own(params, trader).used_s = trio.current_time()
        return {}

    async def stop(self, params: Params, trader: Trader) -> object:
        self._end(self._own(params, trader))
        return {}

    def expire(self) -> None:
        for key in list(self.by_name.values()):
            if trio.current_time() - key.used_s > _LIFE_S:
                self._end(key)

    def _own(self, params: Params, trader: Trader) -> ListenKey:
        key = self.by_name.get(params.text("listenKey"))
        if key is None or key.trader != trader:
            raise ApiError(-1125, "This listenKey does not exist.")
        return key

    def _end(self, key: ListenKey) -> None:
        del self.by_name[key.name], self._by_trader[key.trader]
        key.has_ended.set()
