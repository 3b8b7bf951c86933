"""An order. Prices are in ticks and quantities in lots throughout the engine."""

from typing import TYPE_CHECKING, Final

from mypy_extensions import mypyc_attr

from protocol.commands import MarketType, OrderType
from protocol.messages import Side, Status

if TYPE_CHECKING:
    from matcher.engine.accounts import Account
    from matcher.engine.book import Level
    from matcher.engine.market import Market


@mypyc_attr(acyclic=True)
class Terms:
    """How an order is to be handled. Never changed, so that plain orders can share one."""

    def __init__(self, order_type: OrderType = "LIMIT", market_type: MarketType = "IOC") -> None:
        self.order_type: OrderType = order_type
        self.market_type: MarketType = market_type

    def values(self) -> tuple[OrderType, MarketType]:
        return self.order_type, self.market_type


PLAIN: Final = Terms()


# "Acyclic" hides millions of orders from the garbage collector. The book unlinks them by hand.
@mypyc_attr(acyclic=True)
class Order:
    def __init__(
        self,
        order_id: str,
        account: "Account",
        market: "Market",
        is_buy: bool,
        price: int,
        quantity: int,
        terms: Terms,
        client_order_id: str,
    ) -> None:
        self.id = order_id
        self.account = account
        self.market = market
        self.is_buy = is_buy
        self.price = price  # 0 while it has no limit
        self.quantity = quantity
        self.terms = terms
        self.client_order_id = client_order_id
        self.ref = 0  # the exchange's own number for it
        self.owner = 0  # where its reports go; it means nothing to the engine
        self.remaining = quantity  # 0 once it has ended, filled or not
        self.filled = 0
        self.filled_value = 0  # ticks times lots
        self.updated_ms = 0
        self.level: Level | None = None
        self.ahead: Order | None = None
        self.behind: Order | None = None

    def side(self) -> Side:
        return "BUY" if self.is_buy else "SELL"

    def status(self) -> Status:
        if self.remaining:
            return "PARTIAL_FILLED" if self.filled else "PENDING"
        return "FILLED" if self.filled == self.quantity else "CANCELED"

    def repeats(self, first: "Order") -> bool:
        return (
            self.account is first.account
            and self.is_buy == first.is_buy
            and self.price == first.price
            and self.quantity == first.quantity
            and self.client_order_id == first.client_order_id
            and self.terms.values() == first.terms.values()
        )
