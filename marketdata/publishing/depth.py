"""L2: the best levels of each side."""

from marketdata.activity import Activity
from marketdata.delivery.hub import SubscriberGroup
from marketdata.messages import IMAGE_ID, L2Delta, L2Snapshot, LevelChange, PriceLevel
from marketdata.publishing.stream import Subscribed
from marketdata.topics import DEEPEST
from marketdata.view import Level, MarketView
from protocol.limits import BOOK_PART_LEVELS
from protocol.model.decimals import Increment


class Change:
    def __init__(self, is_buy: bool, level: Level, is_new: bool) -> None:
        self.is_buy = is_buy
        self.price, self.quantity, self.orders = level
        self.is_new = is_new


class Window:
    """The levels as they were last published."""

    def __init__(self, market: MarketView, depth: int) -> None:
        self.bids = market.levels(True, depth)
        self.asks = market.levels(False, depth)
        self.depth = depth
        self._market = market

    def move(self) -> list[Change]:
        """Catches up with the book. Removals come first, so no side ever outgrows the depth."""
        bids, asks = self._market.levels(True, self.depth), self._market.levels(False, self.depth)
        removals: list[Change] = []
        others: list[Change] = []
        for is_buy, before, after in [(True, self.bids, bids), (False, self.asks, asks)]:
            if before != after:
                gone = {level[0]: level for level in before}
                for level in after:
                    old = gone.pop(level[0], None)
                    if old is None or old != level:
                        others.append(Change(is_buy, level, old is None))
                removals += [Change(is_buy, (price, 0, 0), False) for price in gone]
        self.bids, self.asks = bids, asks
        return removals + others


class Depth(Subscribed):
    def __init__(self, market: MarketView, seq: int, group: SubscriberGroup) -> None:
        super().__init__(market, seq, group)
        self.is_periodic = group.topic.depth != DEEPEST
        self._window = Window(market, group.topic.depth)

    def advance(self, activity: Activity, now_ms: int) -> None:
        market, tick, lot = self.market, self.market.tick, self.market.lot
        changes = [
            LevelChange(
                "BUY" if each.is_buy else "SELL",
                tick.text(each.price),
                lot.text(each.quantity),
                each.orders,
            )
            for each in self._window.move()
        ]
        for at in range(0, len(changes), BOOK_PART_LEVELS):
            seq, part = self.next_seq(), changes[at : at + BOOK_PART_LEVELS]
            depth, time_ms = self._window.depth, market.feed_time_ms()
            self.publish([L2Delta(market.symbol, seq, depth, part, time_ms)])

    def each_second(self, now_ms: int) -> None:
        self.publish(self._snapshot())

    def serve_image(self) -> bool:
        hub = self.group.hub
        bodies = [hub.encode(each.msg_type, IMAGE_ID, each) for each in self._snapshot()]
        self.group.present(bodies, sum([len(body) for body in bodies]))
        return True

    def _snapshot(self) -> list[L2Snapshot[str]]:
        market, window = self.market, self._window
        longest = max(len(window.bids), len(window.asks), 1)
        return [
            L2Snapshot(
                market.symbol,
                self.seq,
                window.depth,
                price_levels(window.bids[at : at + BOOK_PART_LEVELS], market.tick, market.lot),
                price_levels(window.asks[at : at + BOOK_PART_LEVELS], market.tick, market.lot),
                at + BOOK_PART_LEVELS >= longest,
                market.feed_time_ms(),
            )
            for at in range(0, longest, BOOK_PART_LEVELS)
        ]


def price_levels(levels: list[Level], tick: Increment, lot: Increment) -> list[PriceLevel[str]]:
    return [PriceLevel(tick.text(price), lot.text(size), orders) for price, size, orders in levels]
