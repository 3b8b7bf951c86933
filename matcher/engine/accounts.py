"""What the exchange knows of one user."""

from typing import Final

from mypy_extensions import i32, mypyc_attr

from matcher.engine.market import Market
from matcher.engine.order_index import OrderIndex
from matcher.engine.rules import Rate
from protocol.limits import MONEY_DECIMALS, RECENT_FILLS
from protocol.model import decimals
from protocol.model.decimals import Scaled

_FILLS_FREED: Final = 16
COST_PARTS: Final = 1_000_000  # in one tick times one lot


@mypyc_attr(acyclic=True)
class Fill:
    """One side of a trade. Its fee is exact."""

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
        # Money, where fees are in the quote. Otherwise the rate is taken off what is received.
        self.quote_fee: int | None = None

    def fee(self) -> Scaled:
        if self.quote_fee is not None:
            return decimals.shorten(self.quote_fee, MONEY_DECIMALS)
        lot, tick = self.market.lot, self.market.tick
        units, scale = self.rate.units * self.quantity * lot.units, self.rate.scale + lot.scale
        if self.is_buy:
            return decimals.shorten(units, scale)
        return decimals.shorten(units * self.price * tick.units, scale + tick.scale)

    def fee_asset(self) -> str:
        return self.market.base if self.is_buy and self.quote_fee is None else self.market.quote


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
        self.quote_fees = 0  # money
        # The position as it last grew, and its cost in COST_PARTS. Their ratio is the average
        # price, which a fill that only reduces the position leaves as it is.
        self.basis_quantity = 0
        self.basis_cost = 0

    def cost_of(self, quantity: int) -> int:
        """Of so much of what is held, in COST_PARTS."""
        if quantity == self.basis_quantity:
            return self.basis_cost
        if self.basis_quantity:
            return self.basis_cost * quantity // self.basis_quantity
        # It was opened under revision 1, which kept no basis.
        if self.bought > self.sold:
            return self.bought_value * COST_PARTS * quantity // self.bought
        return self.sold_value * COST_PARTS * quantity // self.sold

    def move_basis(self, fill: Fill) -> None:
        """Before the fill is added."""
        held = self.bought - self.sold if fill.is_buy else self.sold - self.bought
        after = held + fill.quantity
        if after > 0:
            kept = self.cost_of(held) if held > 0 else 0
            self.basis_cost = kept + fill.price * min(after, fill.quantity) * COST_PARTS
            self.basis_quantity = after


@mypyc_attr(acyclic=True)
class Balance:
    def __init__(self, total: int) -> None:
        self.total = total
        self.held = 0


@mypyc_attr(acyclic=True)
class Account:
    def __init__(self, user: str) -> None:
        self.user = user
        self.open_count = 0
        self.first_open: i32 = 0  # for OpenOrders
        self.finished_count = 0  # that are still remembered
        self.index: OrderIndex | None = None
        self.positions: dict[Market, Position] = {}
        self.balances: dict[str, Balance] = {}
        self.fills: list[Fill] = []

    def recent_fills(self) -> list[Fill]:
        return self.fills[-RECENT_FILLS:]

    def record(self, fill: Fill, keeps_basis: bool) -> None:
        self.fills.append(fill)
        # Old fills have left the cache, and freeing several at once overlaps the waits for them.
        if len(self.fills) > RECENT_FILLS + _FILLS_FREED:
            del self.fills[:_FILLS_FREED]
        position = self.positions.get(fill.market)
        if position is None:
            position = self.positions[fill.market] = Position()
        if keeps_basis:
            position.move_basis(fill)
        value = fill.price * fill.quantity
        parts = fill.rate.parts
        if fill.quote_fee is not None:
            position.quote_fees += fill.quote_fee
            parts = 0
        if fill.is_buy:
            position.bought += fill.quantity
            position.bought_value += value
            position.base_fee_parts += fill.quantity * parts
        else:
            position.sold += fill.quantity
            position.sold_value += value
            position.quote_fee_parts += value * parts
