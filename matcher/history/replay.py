"""Reads a data folder without changing it, to check it and to export what happened."""

from collections import deque
from collections.abc import Iterator
from itertools import zip_longest

from msgspec import Struct

from matcher.engine.events import Accepted, Event, Progress, Traded
from matcher.reporting import reports
from matcher.reporting.core import Core
from matcher.storage import snapshots
from matcher.storage.capture import capture
from matcher.storage.disk import Disk
from matcher.storage.journal import JOURNAL, JournalReader
from matcher.storage.snapshots import SNAPSHOT
from protocol.errors import OperatingError
from protocol.model.decimals import text_of
from protocol.model.messages import OrderStatus, Side


class Trade(Struct, rename="camel"):
    trade_id: str
    trade_time: int
    symbol: str
    price: str
    quantity: str
    taker_side: Side
    buy_order_id: str
    sell_order_id: str
    buy_user_id: str
    sell_user_id: str
    buy_fee: str
    buy_fee_asset: str
    sell_fee: str
    sell_fee_asset: str


class Replay:
    """One replay, from as far back as the folder allows. Raises OperatingError on any damage."""

    def __init__(self, disk: Disk) -> None:
        self.segments = JOURNAL.numbers(disk)
        self.snapshots = SNAPSHOT.numbers(disk)
        self.reader = JournalReader(disk)
        self._disk = disk
        if not self.segments and not self.snapshots:
            raise OperatingError(f"{disk.describe('')} holds no journal")
        pruned = self.segments[:1] != [1] and self.snapshots
        self.first_step = self.snapshots[0] if pruned else 0
        self.core = snapshots.read(disk, self.first_step) if pruned else Core()

    def events(self) -> Iterator[Event]:
        """On the way, each snapshot is compared with the state that the journal leads to."""
        for step in self.reader.steps_after(self.first_step):
            yield from self.core.events_of(step)
            if self.core.steps in self.snapshots:
                self._compare_with_snapshot()
        if self.snapshots and self.core.steps < self.snapshots[-1]:
            path = self._disk.describe(SNAPSHOT.name(self.snapshots[-1]))
            raise OperatingError(f"the journal ends at step {self.core.steps}, before {path}")

    def final_core(self) -> Core:
        deque(self.events(), maxlen=0)
        return self.core

    def trades(self) -> Iterator[Trade]:
        for event in self.events():
            if isinstance(event, Traded):
                yield _trade(event)

    def orders(self) -> Iterator[OrderStatus]:
        """Each as it ends, and last those still open."""
        store = self.core.engine.store
        newest = store.last_ref
        pending = {order.ref for order in store.orders.open_orders()}
        for event in self.events():
            if isinstance(event, Accepted) and event.order.ref > newest:
                newest = event.order.ref
                pending.add(newest)
            elif isinstance(event, Progress):
                order = event.order
                if not order.remaining and order.ref in pending:
                    pending.remove(order.ref)
                    yield reports.details(order, with_queue=False)
        for account in store.accounts.values():
            for order in store.open.of(account):
                yield reports.details(order, with_queue=False)

    def _compare_with_snapshot(self) -> None:
        stored = snapshots.read(self._disk, self.core.steps)
        if any(one != other for one, other in zip_longest(capture(stored), capture(self.core))):
            path = self._disk.describe(SNAPSHOT.name(self.core.steps))
            raise OperatingError(f"{path} differs from the state that the journal leads to")


def _trade(event: Traded) -> Trade:
    taker, market = event.taker, event.taker.market
    buy, sell = event.buy_and_sell()
    fills = (event.taker_fill, event.maker_fill)
    bought, sold = fills if taker.is_buy else fills[::-1]
    return Trade(
        str(event.number),
        bought.time_ms,
        market.symbol,
        market.tick.text(event.price),
        market.lot.text(event.quantity),
        taker.side(),
        buy.id,
        sell.id,
        buy.account.user,
        sell.account.user,
        "0" if buy.is_feed else text_of(bought.fee()),
        market.quote if market.rules.fees_in_quote else market.base,
        "0" if sell.is_feed else text_of(sold.fee()),
        market.quote,
    )
