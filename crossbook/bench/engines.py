"""Crossbook's engine and its peers in one process, each driven by the same plain Python loop."""

import importlib.util
from collections import Counter
from collections.abc import Sequence
from typing import Any, ClassVar

from crossbook.bench import workloads
from crossbook.bench.workloads import Kind, Op
from matcher.engine import teardown
from matcher.engine.events import Event, Traded
from protocol.errors import RefusalError
from protocol.model.order_commands import Cancel, Place

Trade = tuple[int, int, int, int]  # the taker's id, the maker's, price and quantity


class Candidate:
    """A fresh book. With `trades` it notes them there, which is never done while it is timed."""

    name: ClassVar[str]
    module: ClassVar[str]
    supports: ClassVar[set[Kind]]
    reports_trades: ClassVar[bool] = True

    def __init__(self, trades: list[Trade] | None) -> None:
        self.trades = trades

    @classmethod
    def is_installed(cls) -> bool:
        return importlib.util.find_spec(cls.module) is not None

    def spell(self, ops: list[Op]) -> Sequence[Any]:
        """The plain values that `run` takes. Making any object of the engine's own is timed."""
        return [tuple(op) for op in ops]

    def run(self, rows: Sequence[Any]) -> None:
        raise NotImplementedError

    def depth(self, prices: set[int]) -> Counter[int]:
        """Resting quantity by price, for an engine that reports no trades."""
        raise NotImplementedError

    def close(self) -> None:
        """Lets its memory go, so that each engine's next turn can use the same again."""


class Crossbook(Candidate):
    """It alone also parses decimals, checks each order, and keeps accounts, fees and candles."""

    name, module = "crossbook", "crossbook"
    supports: ClassVar[set[Kind]] = {"limit", "ioc", "best5", "cancel", "reprice"}

    def __init__(self, trades: list[Trade] | None) -> None:
        super().__init__(trades)
        self._engine = workloads.new_engine()

    def spell(self, ops: list[Op]) -> Sequence[Any]:
        rows: list[tuple[object, ...]] = []
        for each in map(workloads.bench_market().command, ops):
            if isinstance(each, Place):
                terms = each.user, each.side, each.quantity, each.instructions
                rows.append(("place", each.order_id, each.price, *terms))
            elif isinstance(each, Cancel):
                rows.append(("cancel", each.order_id, *[None] * 5))
            else:
                rows.append(("reprice", each.order_id, each.price, *[None] * 4))
        return rows

    def run(self, rows: Sequence[Any]) -> None:
        engine, trades, symbol = self._engine, self.trades, workloads.instrument().symbol
        for kind, order_id, price, user, side, quantity, terms in rows:
            try:
                if kind == "place":
                    command = Place(0, "", order_id, user, symbol, side, quantity, price, "", terms)
                    events = engine.place(command)
                elif kind == "cancel":
                    events = engine.cancel(engine.order(order_id))
                else:
                    events = engine.amend(engine.order(order_id), price, "")
            except RefusalError:
                continue
            if trades is not None:
                trades += _trades_in(events)

    def depth(self, prices: set[int]) -> Counter[int]:
        (market,) = self._engine.markets.values()
        levels = [*market.bids.levels(), *market.asks.levels()]
        return Counter({level.price: level.quantity for level in levels})

    def close(self) -> None:
        teardown.unlink(self._engine)


def _trades_in(events: list[Event]) -> list[Trade]:
    found = [each for each in events if isinstance(each, Traded)]
    return [(int(each.taker.id), int(each.maker.id), each.price, each.quantity) for each in found]


class LimitOrderBook(Candidate):
    name, module, reports_trades = "limit-order-book", "limit_order_book", False
    supports: ClassVar[set[Kind]] = {"limit", "cancel"}

    def __init__(self, trades: list[Trade] | None) -> None:
        super().__init__(trades)
        self._book = importlib.import_module(self.module).LimitOrderBook()

    def run(self, rows: Sequence[Any]) -> None:
        book = self._book
        for kind, order_id, is_buy, price, quantity in rows:
            if kind == "limit":
                book.limit(is_buy, order_id, quantity, price)
            elif book.has(order_id):  # cancelling any other ends the process
                book.cancel(order_id)

    def depth(self, prices: set[int]) -> Counter[int]:
        return +Counter({price: self._book.volume(price) for price in prices})


class Liquibook(Candidate):
    """Its events come through a listener, which must also keep each order's state up to date."""

    name, module = "liquibook", "liquibook"
    supports: ClassVar[set[Kind]] = {"limit", "ioc", "cancel", "reprice"}

    def __init__(self, trades: list[Trade] | None) -> None:
        super().__init__(trades)
        self._library = importlib.import_module(self.module)
        self._orders: dict[int, Any] = {}
        self._ids: dict[int, int] = {}  # ours by theirs
        self._listener = self._new_listener()
        self._book = self._library.liquibook_book_OrderBook()  # the one that keeps no depth
        self._book.set_order_listener(self._listener)

    def run(self, rows: Sequence[Any]) -> None:
        book, orders, new = self._book, self._orders, self._library.SimpleOrder
        conditions = {"limit": 0, "ioc": self._library.oc_immediate_or_cancel}
        for kind, order_id, is_buy, price, quantity in rows:
            if kind in conditions:
                order = orders[order_id] = new(is_buy, price, quantity, 0, conditions[kind])
                if self.trades is not None:
                    self._ids[order.order_id_] = order_id
                book.add(order, conditions[kind])
            elif kind == "reprice":
                book.replace(orders[order_id], 0, price)
            elif order_id in orders:
                book.cancel(orders[order_id])

    def _new_listener(self) -> object:
        trades, ids = self.trades, self._ids

        def on_fill(listener: object, taker: Any, maker: Any, quantity: int, price: int) -> None:
            taker.fill(quantity, quantity * price, 0)
            maker.fill(quantity, quantity * price, 0)
            if trades is not None:
                trades.append((ids[taker.order_id_], ids[maker.order_id_], price, quantity))

        base = self._library.OrderListener
        methods: dict[str, object] = {n: lambda *_: None for n in dir(base) if n.startswith("on_")}
        methods |= {
            "on_accept": lambda listener, order: order.accept(),
            "on_cancel": lambda listener, order: order.cancel(),
            "on_replace": lambda listener, order, by, price: order.replace(by, price),
            "on_fill": on_fill,
        }
        return type("Listener", (base,), methods)()


class PyOrderBook(Candidate):
    name, module = "pyorderbook", "pyorderbook"
    supports: ClassVar[set[Kind]] = {"limit", "cancel"}

    def __init__(self, trades: list[Trade] | None) -> None:
        super().__init__(trades)
        self._library = importlib.import_module(self.module)
        self._book = self._library.Book()
        self._orders: dict[int, Any] = {}
        self._ids: dict[object, int] = {}  # ours by theirs

    def run(self, rows: Sequence[Any]) -> None:
        book, orders, trades, ids = self._book, self._orders, self.trades, self._ids
        bid, ask = self._library.bid, self._library.ask
        for kind, order_id, is_buy, price, quantity in rows:
            if kind == "limit":
                order = orders[order_id] = (bid if is_buy else ask)("BENCH", price, quantity)
                blotter = book.match(order)
                if trades is not None:
                    ids[order.id] = order_id
                    trades += [
                        (order_id, ids[t.standing_order_id], int(t.fill_price), t.fill_quantity)
                        for t in blotter.trades
                    ]
            elif (order := orders.pop(order_id, None)) and order.quantity:
                book.cancel(order)


PEERS: list[type[Candidate]] = [LimitOrderBook, Liquibook, PyOrderBook]
