"""The outside suite `tracebook-conformance`. docs/development.md lists the differences."""

from decimal import Decimal

import pytest
from tracebook import conformance
from tracebook.conformance import BookSnapshot, BookState, Outcome, RestingOrder, TradeFill

from matcher.engine import listing
from matcher.engine.engine import Engine
from matcher.engine.events import Traded
from protocol.errors import RefusalError
from protocol.model.commands import Instructions
from protocol.model.instruments import Instrument
from protocol.model.order_commands import Place

SELF_TRADE = {"NONE": "ALLOW", "CANCEL_RESTING": "CANCEL_MAKER", "CANCEL_INCOMING": "CANCEL_TAKER"}
REASONS = {
    "UNKNOWN_ORDER": "ORDER_NOT_ACTIVE",
    "ORDER_FINISHED": "ORDER_NOT_ACTIVE",
    "DUPLICATE_ORDER_ID": "DUPLICATE_ORDER_ID",
}
NO_OWNER = -1


def source_id(order):
    return int(order.client_order_id)


def plain(text):
    return f"{Decimal(text).normalize():f}"


class Adapter:
    metadata = conformance.EngineMetadata("crossbook", "main", "Python")

    def __init__(self, config):
        self.config, self.engine = config, Engine()
        self.ids = {}  # the suite reuses the id of a finished order, and Crossbook does not

    def apply(self, event, index):
        outcome, events = Outcome("applied"), []
        try:
            events = getattr(self, event.op)(event) or []
        except RefusalError as error:
            other = "INVALID_REPLACEMENT" if event.op == "replace" else "INVALID_ORDER"
            outcome = Outcome("rejected", REASONS.get(error.code, other), error.message)
        trades = tuple(self._trade(each) for each in events if isinstance(each, Traded))
        state = self.snapshot()
        return conformance.Observation(index, outcome, trades, state.digest(), state.order_count)

    def new(self, event):
        self._list(event.symbol)
        taken = self.engine.store.orders.get(self.ids.get((event.symbol, event.order_id), ""))
        if not (taken and taken.remaining):
            self.ids[event.symbol, event.order_id] = str(self.engine.store.last_ref + 1)
        kind, owned = event.order_type.name, event.owner != NO_OWNER
        terms = Instructions(
            order_type="MARKET" if kind == "MARKET" else "LIMIT",
            time_in_force=kind if kind in ("IOC", "FOK") else "GTC",
            self_trade=SELF_TRADE[self.config.self_trade_policy.name] if owned else "ALLOW",
        )
        names = self.ids[event.symbol, event.order_id], str(event.owner), event.symbol
        amounts = str(event.quantity), str(event.price or "")
        accepted = self.engine.store.last_ref
        events = self.engine.place(
            Place(0, "", *names, event.side.name, *amounts, str(event.order_id), terms)
        )
        if self.engine.store.last_ref == accepted:
            raise RefusalError("DUPLICATE_ORDER_ID", "an exact repeat is acknowledged, and not run")
        return events

    def cancel(self, event):
        return self.engine.cancel(self._order(event))

    def reduce(self, event):
        order = self._order(event)
        lot = order.market.lot
        by = lot.count(str(event.quantity))
        if by == order.remaining:
            return self.engine.cancel(order)
        return self.engine.amend(order, "", lot.text(order.quantity - by))

    def replace(self, event):
        """It always loses its place, which an amend to a smaller quantity would keep."""
        order = self._order(event)
        lot, tick = order.market.lot, order.market.tick
        left = order.remaining if event.quantity is None else lot.count(str(event.quantity))
        price = tick.text(order.price) if event.price is None else str(event.price)
        if order.remaining and left > 0 and Decimal(price) == Decimal(tick.text(order.price)):
            self.engine.amend(order, "", lot.text(order.quantity + 1))
        return self.engine.amend(order, price, lot.text(order.filled + left))

    def clear(self, event):
        self._list(event.symbol)
        for order in self.engine.market(event.symbol).open_orders():
            self.engine.cancel(order)

    def snapshot(self):
        markets = sorted(self.engine.markets.items())
        return BookState(
            tuple(BookSnapshot(name, self._side(m.bids), self._side(m.asks)) for name, m in markets)
        )

    def close(self):
        self.engine = None

    def _list(self, symbol):
        listing.add(self.engine, Instrument(symbol, "A", "B", str(self.config.tick_size), "1e-12"))

    def _order(self, event):
        return self.engine.order(self.ids.get((event.symbol, event.order_id), ""))

    def _amounts(self, market, price, quantity):
        return plain(market.tick.text(price)), market.lot.text(quantity)

    def _trade(self, trade):
        market = trade.maker.market
        amounts = self._amounts(market, trade.price, trade.quantity)
        return TradeFill(market.symbol, *map(source_id, trade.buy_and_sell()), *amounts)

    def _side(self, side):
        return tuple(
            RestingOrder(
                source_id(order),
                *self._amounts(order.market, order.price, order.remaining),
                int(order.account.user),
                "LIMIT",
            )
            for level in side.levels()
            for order in level.orders()
        )


def test_the_bundled_cases_differ_only_by_design(tmp_path):
    cases = conformance.copy_bundled_conformance_suite(tmp_path / "suite").cases
    reports = {
        case.name: conformance.run_conformance(case.load_events(), Adapter, case.config)
        for case in cases
    }
    differing = {name: each.divergence for name, each in reports.items() if not each.conformant}
    assert sorted(differing) == ["pro-rata-allocation", "tick-grid"], differing
    assert len(reports) == 9


@pytest.mark.parametrize("profile", ["fifo-limit-v1", "fifo-full-v1", "fifo-partial-fill-v1"])
def test_generated_campaigns(profile):
    result = conformance.run_campaign(Adapter, profile, traces=10)
    assert result.conformant, result.to_dict()
