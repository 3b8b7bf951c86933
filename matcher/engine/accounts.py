"""What the exchange knows of one user."""

from mypy_extensions import mypyc_attr

from matcher.engine.market import Market
from matcher.engine.orders import Order, oldest_first
from matcher.engine.rules import Rate
from protocol import decimals
from protocol.limits import RECENT_FILLS


@mypyc_attr(acyclic=True)
class Fill:
    """One side of a trade. Its fee is exact, and in the asset received."""

    def __init__(
        self,
        trade: int,
        time_ms: int,
        order_id: str,
        market: Market,
        is_buy: bool,
        is_maker: bool,
        price: int,
        quantity: int,
        rate: Rate,
    ) -> None:
        self.trade = trade
        self.time_ms = time_ms
        self.order_id = order_id
        self.market = market
        self.is_buy = is_buy
        self.is_maker = is_maker
        self.price = price
        self.quantity = quantity
        self.rate = rate

    def fee(self) -> str:
        lot, tick = self.market.lot, self.market.tick
        units, scale = self.rate.units * self.quantity * lot.units, self.rate.scale + lot.scale
        if self.is_buy:
            return decimals.render(units, scale)
        return decimals.render(units * self.price * tick.units, scale + tick.scale)

    def fee_asset(self) -> str:
        return self.market.base if self.is_buy else self.market.quote


@mypyc_attr(acyclic=True)
class Position:
    """Totals in one market's own units, which are small enough to add up quickly."""

    def __init__(self) -> None:
        self.bought = 0
        self.sold = 0
        self.bought_value = 0
        self.sold_value = 0
        self.base_fee_parts = 0
        self.quote_fee_parts = 0


@mypyc_attr(acyclic=True)
class Balance:
    def __init__(self, total: int) -> None:
        self.total = total
        self.held = 0


@mypyc_attr(acyclic=True)
class Account:
    def __init__(self, user: str) -> None:
        self.user = user
        self.open: dict[str, Order] = {}
        self.positions: dict[Market, Position] = {}
        self.balances: dict[str, Balance] = {}
        self.fills: list[Fill] = []  # a ring once it is full
        self._oldest_fill = 0

    def open_orders(self, symbol: str = "") -> list[Order]:
        return oldest_first([o for o in self.open.values() if symbol in ("", o.market.symbol)])

    def recent_fills(self) -> list[Fill]:
        return self.fills[self._oldest_fill :] + self.fills[: self._oldest_fill]

    def record(self, fill: Fill) -> None:
        if len(self.fills) < RECENT_FILLS:
            self.fills.append(fill)
        else:
            self.fills[self._oldest_fill] = fill
            self._oldest_fill = (self._oldest_fill + 1) % RECENT_FILLS
        position = self.positions.get(fill.market)
        if position is None:
            position = self.positions[fill.market] = Position()
        value = fill.price * fill.quantity
        if fill.is_buy:
            position.bought += fill.quantity
            position.bought_value += value
            position.base_fee_parts += fill.quantity * fill.rate.parts
        else:
            position.sold += fill.quantity
            position.sold_value += value
            position.quote_fee_parts += value * fill.rate.parts
