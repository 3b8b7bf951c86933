"""One instrument as it trades: its book, its units and its fees."""

from matcher.engine.book import BookSide
from matcher.engine.orders import Order
from protocol import decimals
from protocol.instruments import Instrument


class Market:
    def __init__(self, instrument: Instrument) -> None:
        self.symbol = instrument.symbol
        self.base = instrument.base
        self.quote = instrument.quote
        self.tick = decimals.Step(instrument.tick, keep_zeros=True)
        self.lot = decimals.Step(instrument.lot, keep_zeros=False)
        self.bids = BookSide(is_buy=True)
        self.asks = BookSide(is_buy=False)
        self.last_price = 0
        self.set_rules(instrument)

    def set_rules(self, instrument: Instrument) -> None:
        """Takes on all that can change without touching an order: not assets, tick or lot."""
        self.instrument = instrument
        self._maker_rate = decimals.parse_shortest(instrument.maker_fee)
        self._taker_rate = decimals.parse_shortest(instrument.taker_fee)

    def side(self, is_buy: bool) -> BookSide:
        return self.bids if is_buy else self.asks

    def open_orders(self) -> list[Order]:
        """In an order that gives the same queues when they are added again."""
        sides = (self.bids, self.asks)
        return [order for side in sides for level in side.levels() for order in level.orders()]

    def fee(self, is_buy: bool, is_maker: bool, price: int, quantity: int) -> str:
        """Exact, and in the asset received: base for a buyer, quote for a seller."""
        rate, rate_scale = self._maker_rate if is_maker else self._taker_rate
        units, scale = rate * quantity * self.lot.units, rate_scale + self.lot.scale
        if is_buy:
            return decimals.render(units, scale)
        return decimals.render(units * price * self.tick.units, scale + self.tick.scale)

    def fee_asset(self, is_buy: bool) -> str:
        return self.base if is_buy else self.quote
