"""The engine alone, driven by lines of text and answering in lines of text.

a sell 10@100 hidden       places order `a`, of user `a` unless `user=` says otherwise
b buy 5                    a market order
c buy $50                  a market order by amount
d sell 5 take=110          a take-profit; `take` alone and `trail=500` need no stop price
pair e sell 5@110 / f 5 stop=90          the second has the first's user and side
replace a g sell 10@101 user=a
cancel a | amend a 5@101 | amend a 5 | amend a @101 | amend a stop=99 | amend a 5 stop=99
phase CALL_AUCTION | resume | stops | time 5000 | deposit a CASH 100 | withdraw a CASH 100
"""

import msgspec

from matcher.engine import funds, listing
from matcher.engine.events import Canceled, Traded
from matcher.reporting.core import Core
from matcher.storage import rows
from matcher.storage.capture import capture
from matcher.storage.restore import restore
from protocol.errors import RefusalError
from protocol.limits import EngineLimits
from protocol.model.command_rows import to_row
from protocol.model.commands import Instructions, PlacePair, Replace
from protocol.model.instruments import Instrument
from protocol.model.order_commands import Place
from protocol.model.rates import WHOLE

_VALUED = {
    "stop": "stop_price",
    "show": "display_quantity",
    "stp": "self_trade",
    "take": "stop_price",
    "name": "pair_id",
}


def command(line):
    """Of any line that places orders."""
    match line.split():
        case ["pair", *words]:
            first = command(" ".join(words[: words.index("/")]))
            order_id, *rest = words[words.index("/") + 1 :]
            second = command(" ".join([order_id, first.side, *rest, f"user={first.user}"]))
            return PlacePair(0, "", to_row(first), to_row(second))
        case ["replace", order_id, *words]:
            return Replace(0, "", order_id, to_row(command(" ".join(words))))
    order_id, side, amount, *words = line.split()
    quantity, _, price = amount.partition("@")
    options = dict(word.partition("=")[::2] for word in words)
    user = options.pop("user", order_id)
    terms = {"order_type": "LIMIT" if price else "MARKET"}
    for name, value in options.items():
        if name in ("hidden", "post_only"):
            terms[name] = True
        elif name in ("IOC", "FOK", "DAY", "GTD"):
            terms |= {"time_in_force": name, "expire_time": int(value or 0)}
        elif name == "trail":
            terms["trailing_delta"] = int(value)
        elif name in _VALUED:
            terms[_VALUED[name]] = value
        else:
            terms["market_type"] = name
    if options.keys() & {"stop", "take", "trail"}:
        kind = "TAKE_PROFIT" if "take" in options else "STOP"
        terms["order_type"] = f"{kind}_LIMIT" if price else kind
    if quantity.startswith("$"):
        quantity, terms["quote_quantity"] = "", quantity[1:]
    instructions = None if terms == {"order_type": "LIMIT"} else Instructions(**terms)
    return Place(0, "", order_id, user, "X", side.upper(), quantity, price, "", instructions)


def amendment(words):
    """The price, the quantity and the stop price, of the words after an amend's id."""
    amount, _, stop_price = "".join(words).partition("stop=")
    quantity, _, price = amount.partition("@")
    return price, quantity, stop_price


class EngineDriver:
    def __init__(self, restoring=False, funded=False, most_trades=100_000, **rules):
        """If `restoring`, each line runs on a core restored from a snapshot of the last."""
        self.core = Core()
        self.store.set_limits(EngineLimits(trades_per_request=most_trades))
        self.restoring = restoring
        self.deposited = {"GOOD": 0, "CASH": 0}
        fields = {"symbol": "X", "base": "GOOD", "quote": "CASH", "tick": "1", "lot": "1"}
        listing.configure(self.core.engine, [Instrument(**fields | rules)], funded)
        self.core.engine.store.take_events()

    @property
    def market(self):
        return self.core.engine.market("X")

    @property
    def store(self):
        return self.core.engine.store

    def __call__(self, *lines):
        """The trades, cancels and refusal of the last line."""
        for line in lines:
            before = self._snapshot()
            if self.restoring:
                self.core = restore(msgspec.json.decode(before, type=list[rows.Part]))
                assert self._snapshot() == before
            try:
                outcome = list(filter(None, map(self._describe, self.events_of(line))))
            except RefusalError as error:
                outcome = [error.code]
                assert self._snapshot() == before, "a refusal changed something"
            self._check()
        return outcome

    def events_of(self, line):
        engine = self.core.engine
        match line.split():
            case ["cancel", order_id]:
                return engine.cancel(engine.order(order_id))
            case ["amend", order_id, *words]:
                return engine.amend(engine.order(order_id), *amendment(words))
            case ["pair", *_]:
                return engine.place_pair(command(line))
            case ["replace", *_]:
                return engine.replace(command(line))
            case ["phase", phase]:
                return engine.set_phase("X", phase)
            case ["stops"]:
                return engine.run_stops("X")
            case ["resume"]:
                return engine.set_phase("X", None)
            case ["time", time_ms]:
                return engine.advance(int(time_ms))
            case ["deposit" | "withdraw" as verb, user, asset, amount]:
                engine.transfer(user, asset, amount, verb == "deposit")
                self.deposited[asset] += int(amount) * (1 if verb == "deposit" else -1)
                return []
        return engine.place(command(line))

    def book(self):
        """Bids and then asks in priority order, as `id remaining@price`."""
        resting = self.market.resting()
        return [f"{order.id} {self._amount(order.remaining, order.price)}" for order in resting]

    def funds(self, user, asset):
        """Total and held."""
        balance = self.store.accounts[user].balances[asset]
        return funds.text(balance.total), funds.text(balance.held)

    def _amount(self, quantity, price):
        return f"{self.market.lot.text(quantity)}@{self.market.tick.text(price)}"

    def _describe(self, event):
        if isinstance(event, Traded):
            return f"{event.taker.id}>{event.maker.id} {self._amount(event.quantity, event.price)}"
        if isinstance(event, Canceled):
            return f"{event.order.id} {event.reason} {self.market.lot.text(event.quantity)}"
        return None

    def _snapshot(self):
        return msgspec.json.encode(list(capture(self.core)))

    def _check(self):
        self._check_book()
        self._check_indexes()
        if self.store.funded:
            self._check_funds()

    def known_orders(self):
        return [*self.store.finished.oldest_first(), *self.store.orders.open_orders()]

    def _check_book(self):
        market = self.market
        if market.is_continuous and market.bids.best and market.asks.best:
            assert market.bids.best.price < market.asks.best.price, "the book is crossed"
        for level in (*market.bids.levels(), *market.asks.levels()):
            orders = level.orders()
            shown = [order.shown for order in orders if not order.terms.hidden]
            assert all(shown)
            assert level.last_shown is (orders[len(shown) - 1] if shown else None)
            assert level.last is orders[-1]
            assert (level.shown, level.shown_count) == (sum(shown), len(shown))
            assert level.quantity == sum(order.remaining for order in orders) > 0
        filled = [order.filled * (order.is_buy or -1) for order in self.known_orders()]
        assert market.feed or sum(filled) == 0, "more was bought than sold, or less"

    def _check_indexes(self):
        store, market = self.store, self.market
        live = set(store.orders.open_orders())
        assert all(order.remaining + order.filled == order.quantity for order in live)
        assert set(market.open_orders()) == live
        assert {o for account in store.accounts.values() for o in store.open.of(account)} == live
        assert set((market.feed or store).expiries.values()) == {
            o for o in live if o.terms.expire_ms
        }
        assert set(market.day_orders.values()) == {
            order for order in live if order.terms.time_in_force == "DAY"
        }
        assert store.expiring_count == sum(bool(order.terms.expire_ms) for order in live)
        assert market.commissions.keys() <= {order.ref for order in live}
        for user, seller in market.sellers.items():
            sells = [o for o in live if o.account.user == user and not o.is_buy]
            assert seller.offered == _once_a_pair(sells, lambda order: order.remaining)
        assert (store.open_count, market.stops.count) == (len(live), sum(o.dormant for o in live))
        assert not (market.stops.triggered and market.is_continuous) or "X" in store.cascades

    def _check_funds(self):
        market, accounts = self.market, self.store.accounts.values()
        positions = [each for account in accounts for each in account.positions.values()]
        fees = {
            "GOOD": sum(each.base_fee_parts for each in positions) * market.lot_money,
            "CASH": sum(each.quote_fee_parts for each in positions) * market.value_money
            + sum(each.quote_fees for each in positions) * WHOLE,
        }
        for asset, paid in fees.items():
            owned = sum(each.balances[asset].total for each in accounts if asset in each.balances)
            assert paid % WHOLE == 0
            # Real orders bring their own money.
            assert market.feed or funds.text(owned + paid // WHOLE) == str(self.deposited[asset])
        for account in accounts:
            for asset, balance in account.balances.items():
                orders = [
                    each for each in self.store.open.of(account) if funds.paid_in(each) == asset
                ]
                assert balance.held == _once_a_pair(orders, lambda o: funds.cover(o, o.remaining))
                assert balance.held <= balance.total


def _once_a_pair(orders, need):
    """The sum of their needs, in which a pair counts for its larger."""
    needs = {}
    for order in orders:
        key = order.terms.leg.pair_ref if order.terms.leg else order.ref
        needs[key] = max(needs.get(key, 0), need(order))
    return sum(needs.values())
