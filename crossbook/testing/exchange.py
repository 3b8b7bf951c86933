"""`Exchange`: the real gateway and matcher, in a process that a test controls."""

import contextlib
import datetime as dt
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import msgspec

from crossbook.sdk.blocking import BlockingClient
from crossbook.sdk.blocking_market_data import BlockingMarketData
from crossbook.sdk.errors import DisconnectedError
from crossbook.sdk.results import Amount
from crossbook.testing.control_client import ControlClient, unverified_tls
from crossbook.testing.messages import Received, Service

_Number = Amount | float
_Levels = Iterable[tuple[_Number, _Number]]
_Path = str | os.PathLike[str]
_FREE = "127.0.0.1:0"
_DEFAULTS: dict[str, dict[str, object]] = {
    "gateway": {"listen": _FREE, "http": _FREE},
    "matcher": {"listen": _FREE, "http": _FREE},
    "market_data": {"listen": _FREE},
    "journal": {"sync": "write"},
    "log": {"level": "debug"},  # a line for each order and trade
}
_LEVELS_A_CALL = 500


class Clock:
    """The exchange's time of day. It starts as the machine's, and runs on after each change."""

    def __init__(self, exchange: "Exchange") -> None:
        self._exchange = exchange

    def now_ms(self) -> int:
        return int(self._exchange._controls.call("GET", "clock")["nowMs"])

    def advance(self, seconds: float | dt.timedelta) -> None:
        """Orders expire, phases change and days roll on the way, each at its own time."""
        length = seconds.total_seconds() if isinstance(seconds, dt.timedelta) else float(seconds)
        self._exchange._post("clock/advance", seconds=length)

    def set(self, time: dt.datetime | str | int) -> None:
        """Also ISO 8601, or ms since 1970. With no time zone it is UTC. It may go back."""
        self._exchange._post("clock/set", time=time)

    def freeze(self, frozen: bool = True) -> None:
        """From now on only `advance` and `set` move it."""
        self._exchange._post("clock/freeze", frozen=frozen)


class Exchange:
    """It starts when it is made, on free loopback ports. Use `with`, or call `close`.

    `instruments` are tables with the keys of an `[[instrument]]`, and `settings` has any others, as
    `{"limits": {"connections": 5}}`. No settings file and no variable is read.
    """

    def __init__(
        self,
        instruments: Iterable[Mapping[str, object]] | None = None,
        *,
        funded: bool = False,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        tables: dict[str, Any] = {**_DEFAULTS, **({"accounts": {"funded": True}} if funded else {})}
        for name, table in (settings or {}).items():
            tables[name] = (
                {**tables.get(name, {}), **table} if isinstance(table, Mapping) else table
            )
        if isinstance(tables.get("fix"), Mapping):
            tables["fix"] = {"listen": _FREE, **tables["fix"]}
        if instruments is not None:
            tables["instrument"] = [dict(each) for each in instruments]
        self._running: ControlClient | None = ControlClient(tables)
        self._clients = contextlib.ExitStack()
        facts = self._running.facts
        secure = "s" if facts["tls"] else ""
        tls = unverified_tls() if secure else None
        self._access: dict[str, Any] = {"token": self._running.secret, "tls": tls}
        self.clock = Clock(self)
        self.address: str = facts["addresses"]["gateway"]
        self.port: int = facts["ports"].get("gateway", 0)
        self.matcher_address: str = facts["addresses"]["matcher"]
        self.market_data_address: str = facts["addresses"]["marketData"]
        self.fix_address: str | None = facts["addresses"].get("fix")  # with a "fix" in `settings`
        self.trusted_addresses: list[str] = facts["trusted"]
        self.http_url = f"http{secure}://{facts['addresses']['http']}"
        self.ws_url = f"ws{secure}://{facts['addresses']['http']}/ws"

    def client(self, user: str | None = None, **options: Any) -> BlockingClient:
        """Connected, and closed with the exchange. By default it may do anything, as any user."""
        options = self._access | options
        return self._clients.enter_context(BlockingClient(self.address, user=user, **options))

    def market_data(self, **options: Any) -> BlockingMarketData:
        options = self._access | options
        return self._clients.enter_context(BlockingMarketData(self.market_data_address, **options))

    def seed(
        self, symbol: str, bids: _Levels = (), asks: _Levels = (), *, user: str = "seed"
    ) -> list[str]:
        """Places an order for each price and quantity, with any funds it needs. Gives the ids."""
        order_ids = []
        for side, given in ("bids", bids), ("asks", asks):
            levels = [[str(number) for number in level] for level in given]
            for at in range(0, len(levels), _LEVELS_A_CALL):
                part = {side: levels[at : at + _LEVELS_A_CALL]}
                order_ids += self._post("seed", symbol=symbol, user=user, **part)["orderIds"]
        return order_ids

    def fund(self, user: str, assets: Mapping[str, _Number] | None = None, **more: _Number) -> None:
        """`fund("alice", USDT=1000)`. It needs `funded=True`."""
        self._post("fund", user=user, assets={**(assets or {}), **more})

    def play(
        self,
        paths: _Path | Sequence[_Path],
        until: str | dt.time | None = None,
        *,
        symbols: Sequence[str] = (),
        date: str | dt.date | None = None,
        previous_close: _Number | Mapping[str, _Number] | None = None,
    ) -> None:
        """Feeds tick files, like `crossbook ingest --until`. Call it again to go on."""
        named = [paths] if isinstance(paths, str | os.PathLike) else paths
        files = [os.path.abspath(each) for each in named]
        self._post(
            "play",
            paths=files,
            until=until,
            symbols=symbols,
            date=date,
            previousClose=previous_close,
        )

    def reset(self) -> None:
        """Back to its start, with no order, used id, funds or fault.

        Clients stay connected, except that FIX sessions are dropped and begin again at 1.
        """
        self._post("reset")
        self._controls.forget_log()

    def drop_connections(self) -> int:
        """Those of the gateway, which it counts, and of market data."""
        return int(self._post("drop-connections")["dropped"])

    def drop_after_next_order(self) -> None:
        """The order runs, and its connection is dropped in place of the answer."""
        self._post("drop-after-next-order")

    def delay_replies(self, seconds: float) -> None:
        """Until it is set again. 0 sends at once all that was held."""
        self._post("delay-replies", seconds=seconds)

    def refuse_next_order(self, code: str, message: str | None = None, *, count: int = 1) -> None:
        """With any of the protocol's codes, such as "RATE_LIMITED"."""
        self._post("refuse-next-order", code=code, message=message, count=count)

    def refuse_next_binance_request(self, error: int, *, count: int = 1) -> None:
        """With the status 429 or 418, or with the code -1021, which waits for a signed request."""
        self._post("refuse-next-binance-request", error=error, count=count)

    def lose_fix_messages(self, comp_id: str, *, to_client: int = 0, from_client: int = 0) -> None:
        """So many of that session's next messages never arrive, which leaves a sequence gap."""
        self._post("lose-fix-messages", compId=comp_id, toClient=to_client, fromClient=from_client)

    def restart_matcher(self) -> None:
        """As after a crash: it recovers from its journal."""
        self._post("restart", service="matcher")

    def restart_gateway(self) -> None:
        self._post("restart", service="gateway")

    @contextlib.contextmanager
    def outage(self, service: Service) -> Iterator[None]:
        """The "matcher" or the "gateway" is down for as long as the block runs."""
        self._post("stop", service=service)
        try:
            yield
        finally:
            self._post("start", service=service)

    def received(self, msg_type: str | None = None) -> list[Received]:
        """What clients have sent the gateway since the last reset, less heartbeats and acks."""
        found = msgspec.convert(self._controls.call("GET", "received")["received"], list[Received])
        return [each for each in found if msg_type in (None, each.msg_type)]

    def log(self) -> str:
        """Since the last reset."""
        return self._controls.log()

    def close(self) -> None:
        if self._running is not None:
            try:
                self._close_clients()
            finally:
                self._running.close()
                self._running = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def _controls(self) -> ControlClient:
        if self._running is None:
            raise DisconnectedError("CLOSED", "the exchange is closed")
        return self._running

    def _is_running(self) -> bool:
        return self._running is not None and self._running.is_running()

    def _close_clients(self) -> None:
        if self._is_running():
            self.delay_replies(0)  # or each would wait for the answer to its goodbye
        self._clients.close()

    def _post(self, name: str, **body: object) -> dict[str, Any]:
        return self._controls.call("POST", name, **body)
