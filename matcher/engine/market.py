"""One instrument as it trades: its book, its units, its rules and where its day stands."""

from marketdata.activity import Activity
from marketdata.tape import Tape
from matcher.engine.book import BookSide
from matcher.engine.feed.state import Feed
from matcher.engine.orders import Order, Past
from matcher.engine.own_orders import OwnOrders
from matcher.engine.rules import Rules
from matcher.engine.stops import Stops
from protocol.limits import MONEY_DECIMALS
from protocol.model import decimals, rates
from protocol.model.hours import Phase
from protocol.model.instruments import Instrument


class Seller:
    """What a market that forbids short sales must know of one user."""

    def __init__(self, offered: int, carried: int) -> None:
        self.offered = offered  # lots, in open sells
        self.carried = carried  # money of the base, from before a change of tick or lot


class Market:
    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.symbol = instrument.symbol
        self.base = instrument.base
        self.quote = instrument.quote
        tick = self.tick = decimals.Increment(instrument.tick, keep_zeros=True)
        lot = self.lot = decimals.Increment(instrument.lot, keep_zeros=False)
        # In the smallest units of money: a lot of the base, and a lot at one tick in the quote.
        self.lot_money: int = lot.units * 10 ** (MONEY_DECIMALS - lot.scale)
        self.value_money: int = self.lot_money * tick.units // 10**tick.scale
        self.rules = Rules(instrument, tick, lot)
        self.buy_money = self._buy_money()  # `value_money` with the buyer's fee on top
        # Of open orders under a minimum fee, by ref: what their rates come to, and what they paid.
        self.commissions: dict[int, tuple[int, int]] = {}
        self.bought_today: dict[str, int] = {}  # under T+1: money of the base, by user
        self.sellers: dict[str, Seller] = {}  # by user, once an order has needed it
        self.bids = BookSide(is_buy=True)
        self.asks = BookSide(is_buy=False)
        self.stops = Stops()
        self.feed: Feed | None = None  # once it follows a real market
        self.tape = Tape()
        self.activity: Activity | None = None  # while it has subscribers
        self.day_orders: dict[int, Order] = {}  # by ref
        self.own_orders: OwnOrders | None = None  # in a call, once an order has needed it
        self.pasts: dict[int, Past] = {}  # by ref
        self.last_price = 0
        self.off_tick_price = ""  # the true last price, if a new tick has rounded it
        self.previous_close = tick.count(instrument.previous_close)
        self.day_began_ms = 0
        self.cancels_allowed = True
        self.scheduled_phase: Phase | None = None
        self.halted = False
        self.unhalted_phase: Phase = "CLOSED" if instrument.schedule else "CONTINUOUS"
        self.is_continuous = not instrument.schedule

    def apply_rules(self) -> None:
        """After a change of its instrument, or of the date that it follows."""
        feed, instrument = self.feed, self.instrument
        dated = instrument if feed is None else instrument.on(feed.date)
        self.rules = Rules(dated, self.tick, self.lot)
        self.buy_money = self._buy_money()
        self.sellers = {}
        if not self.rules.min_fee:
            self.commissions = {}
        if not self.rules.t_plus_one:
            self.bought_today = {}

    def _buy_money(self) -> int:
        return self.value_money * (rates.WHOLE + self.rules.buyers_rate()) // rates.WHOLE

    def phase(self) -> Phase:
        return "HALTED" if self.halted else self.unhalted_phase

    def set_phase(self, unhalted_phase: Phase, halted: bool) -> None:
        self.unhalted_phase = unhalted_phase
        self.halted = halted
        self.is_continuous = self.phase() == "CONTINUOUS"
        self.own_orders = None

    def set_last_price(self, price: int) -> None:
        self.last_price, self.off_tick_price = price, ""

    def last_price_text(self) -> str:
        """Empty if there is none."""
        return self.off_tick_price or (self.tick.text(self.last_price) if self.last_price else "")

    def ticks_around_last(self) -> tuple[int, int]:
        """The ticks at or below the last price, and at or above it."""
        if not self.off_tick_price:
            return self.last_price, self.last_price
        below = self.tick.floor(self.off_tick_price)
        return below, below + 1

    def average_price(self, order: Order, value: int, filled: int) -> decimals.Scaled:
        past = self.pasts.get(order.ref) if self.pasts else None
        if past is None:
            return self.tick.average(value, filled)
        money = self.value_money
        return self.tick.average(value * money + past.value_rest, filled * money)

    def price_band(self) -> tuple[int, int]:
        limits = None if self.feed is None else self.feed.limits
        if limits is not None:
            return limits
        return rates.price_band(self.previous_close, self.rules.price_limit)

    def side(self, is_buy: bool) -> BookSide:
        return self.bids if is_buy else self.asks

    def clock_ms(self, now_ms: int) -> int:
        return now_ms if self.feed is None else self.feed.clock_ms

    def resting(self) -> list[Order]:
        """In an order that gives the same queues when they are added again."""
        sides = (self.bids, self.asks)
        return [order for side in sides for level in side.levels() for order in level.orders()]

    def open_orders(self) -> list[Order]:
        """The users' own, resting ones first."""
        return [order for order in self.resting() if not order.is_feed] + self.stops.orders()

    def outside_band(self) -> list[Order]:
        low, high = self.price_band()
        orders = self.open_orders() if high else []
        return [order for order in orders if order.price and not low <= order.price <= high]

    def put(self, order: Order, is_triggered: bool, best_price: int) -> None:
        """Gives an order its place as it stands, with no matching. One that trails has a price."""
        if is_triggered:
            self.stops.add_triggered(order)
        elif best_price:
            self.stops.add_trailing(order, best_price, best_price)
        elif order.dormant:
            self.stops.add(order)
        else:
            self.side(order.is_buy).add(order)
            if self.feed is not None and not order.is_feed:
                self.feed.index(order)
