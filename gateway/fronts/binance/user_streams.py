"""A user's own events: what happens to every order of theirs, on any front, and to their funds."""

import contextlib
import itertools
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable

import orjson
import trio

from gateway.fronts.binance import balances, order_shapes
from gateway.fronts.binance.amounts import written
from gateway.fronts.binance.keys import Trader
from gateway.fronts.binance.market_streams import Listener
from gateway.fronts.binance.venue import Venue
from gateway.fronts.queries import Answer, joined
from protocol.errors import RefusalError
from protocol.limits import BINANCE_USER_STREAMS
from protocol.model.commands import DropCopy
from protocol.net.clock import wall_ms
from protocol.net.tasks import running
from protocol.net.wakeup import Wakeup

# An account is a long answer, so a busy user's changes are merged.
_BALANCE_PAUSE_S = 0.02
_RETRY_S = 0.5


class UserStreams:
    def __init__(self, venue: Venue) -> None:
        self.counts: Counter[str] = Counter()  # by user
        self._venue = venue

    @contextlib.asynccontextmanager
    async def listening(
        self, trader: Trader, listener: Listener, hang_up: Callable[[], None]
    ) -> AsyncIterator[None]:
        """No event is missed, unless it calls `hang_up`. Raises RefusalError."""
        venue, user = self._venue, trader.user
        if self.counts[user] >= BINANCE_USER_STREAMS:
            raise RefusalError(
                "TOO_MANY_SUBSCRIPTIONS", f"the limit is {BINANCE_USER_STREAMS} a user"
            )
        stream, channel = _UserStream(venue, user, listener), venue.open_channel(trader)

        def end_if_revoked() -> None:
            if venue.port.access.has_revoked(trader.identity):
                hang_up()

        channel.on_notice = lambda notice: hang_up() if channel.is_lost else stream.take(notice)
        venue.port.on_new_tokens.add(end_if_revoked)
        self.counts[user] += 1
        try:
            joined(await channel.ask(DropCopy(0, "", user)))
            known = await balances.of(venue, user)
            async with running(stream.send_executions), running(lambda: stream.send_funds(known)):
                yield
        finally:
            self.counts -= Counter([user])
            venue.port.on_new_tokens.remove(end_if_revoked)
            channel.on_notice = lambda notice: None
            channel.close()


class _UserStream:
    def __init__(self, venue: Venue, user: str, listener: Listener) -> None:
        self._venue = venue
        self._user = user
        self._listener = listener
        self._notices: deque[Answer] = deque()
        self._numbers = itertools.count(1_000 * wall_ms())
        self._has_notices = Wakeup()
        self._funds_changed = Wakeup()

    def take(self, notice: Answer) -> None:
        self._notices.append(notice)
        self._has_notices.set()

    async def send_executions(self) -> None:
        while True:
            await self._has_notices.wait()
            while self._notices:
                for event in self._events(self._notices.popleft(), wall_ms()):
                    self._listener(orjson.dumps(event))
            self._funds_changed.set()

    async def send_funds(self, known: balances.Balances) -> None:
        """They are asked for, since each shard knows only its own part of them."""
        while True:
            await self._funds_changed.wait()
            try:
                before, known = known, await balances.of(self._venue, self._user)
            except RefusalError:
                self._funds_changed.set()
                await trio.sleep(_RETRY_S)
                continue
            changed = [
                {"a": a, "f": x[0], "l": x[1]} for a, x in known.items() if before.get(a) != x
            ]
            if changed:
                now_ms = wall_ms()
                event = {"e": "outboundAccountPosition", "E": now_ms, "u": now_ms, "B": changed}
                self._listener(orjson.dumps(event))
            await trio.sleep(_BALANCE_PAUSE_S)

    def _events(self, notice: Answer, now_ms: int) -> list[Answer]:
        executions = notice["executions"]
        legs = [each for each in executions if "pairRef" in each["order"]]
        begun = {x["order"]["pairRef"]: x["order"] for x in legs if x["kind"] == "NEW"}
        ended = {
            order["pairRef"]: order
            for order in (each["order"] for each in legs)
            if not (order_shapes.is_open(order) or order["otherLeg"]["isOpen"])
        }
        events = [order_shapes.list_status(each, False, now_ms) for each in begun.values()]
        events += [
            order_shapes.execution_report(x, now_ms, next(self._numbers)) for x in executions
        ]
        events += [order_shapes.list_status(each, True, now_ms) for each in ended.values()]
        if transfer := notice.get("transfer"):
            change = {"a": transfer["asset"], "d": written(transfer["amount"])}
            events.append({"e": "balanceUpdate", "E": now_ms, "T": transfer["time"]} | change)
        return events
