"""An order. Prices are in ticks and quantities in lots throughout the engine."""

from typing import TYPE_CHECKING, Final

from mypy_extensions import i32, mypyc_attr

from protocol.model.commands import Instructions, MarketType, SelfTrade, TimeInForce
from protocol.model.messages import Side, Status

if TYPE_CHECKING:
    from matcher.engine.accounts import Account
    from matcher.engine.book import Level
    from matcher.engine.market import Market


@mypyc_attr(acyclic=True)
class Leg:
    """An order's part in a one-cancels-the-other pair."""

    def __init__(self, other_id: str, pair_ref: int) -> None:
        self.other_id = other_id
        self.pair_ref = pair_ref  # the first leg's ref
        self.other: Order | None = None  # while both are open
        self.shared = 0  # money that both need, and that is held once


@mypyc_attr(acyclic=True)
class Terms:
    """An order's instructions in the engine's units. Never changed, so plain orders share one."""

    def __init__(self, written: Instructions) -> None:
        """`parsing.terms` adds those that depend on the market."""
        self.written = written  # as first sent
        self.stop_price = 0
        self.placed_stop_price = 0
        self.amended_stop_price = ""  # as text, which stays true under another tick
        self.display = 0  # the size of an iceberg's slices
        self.amount = 0  # money of the quote, which a market order has in place of a quantity
        self.leg: Leg | None = None
        self.is_market = written.order_type in ("MARKET", "STOP", "TAKE_PROFIT")
        self.is_stop = written.order_type not in ("LIMIT", "MARKET")
        self.takes_profit = written.order_type in ("TAKE_PROFIT", "TAKE_PROFIT_LIMIT")
        self.trailing_delta = written.trailing_delta
        self.market_type: MarketType = written.market_type if self.is_market else "IOC"
        self.time_in_force: TimeInForce = written.time_in_force
        self.expire_ms = written.expire_time
        self.post_only = written.post_only
        self.hidden = written.hidden
        self.self_trade: SelfTrade = written.self_trade
        self.prevents_self_trade = written.self_trade != "ALLOW"
        self.may_rest = self.time_in_force not in ("IOC", "FOK") and not (
            self.is_market and self.market_type in ("IOC", "BEST5_IOC")
        )

    def meaning(self) -> list[object]:
        return [
            self.is_market,
            self.market_type,
            self.placed_stop_price,
            self.takes_profit,
            self.trailing_delta,
            self.amount,
            self.written.pair_id,
            "" if self.leg is None else self.leg.other_id,
            self.display,
            self.time_in_force,
            self.expire_ms,
            self.post_only,
            self.hidden,
            self.self_trade,
        ]


PLAIN: Final = Terms(Instructions())


@mypyc_attr(acyclic=True)
class Standing:
    """Where an order stands in a market that follows a feed."""

    def __init__(self, real: int, arrival: int, since_ms: int) -> None:
        self.real = real  # what the real market has left of a feed order
        self.arrival = arrival  # rises along each queue
        self.since_ms = since_ms  # by the feed's clock


UNFED: Final = Standing(0, 0, 0)


class Past:
    """What an open order was before a change of tick or lot, where the new one cannot say it."""

    def __init__(self, price: str, quantity: str, stop_price: str, value_rest: int) -> None:
        self.price = price  # as first sent
        self.quantity = quantity
        self.stop_price = stop_price
        self.value_rest = value_rest  # money that `filled_value` leaves out


@mypyc_attr(acyclic=True)
class Details:
    """What most orders have none of. Those share one, which saves each of them 48 bytes."""

    def __init__(self, terms: Terms, client_order_id: str) -> None:
        self.terms = terms
        self.client_order_id = client_order_id
        self.placed = _UNCHANGED  # price and quantity as first sent
        self.entered = _UNCHANGED  # as `Order.entered` gives it
        self.standing = UNFED
        self.feed_id = 0  # of a real market's order
        # Kept only for a stateless client, which has no other way to know.
        self.created_ms = 0
        self.cancel_reason = ""


_UNCHANGED: Final = (0, 0)
_NO_DETAILS: Final = Details(PLAIN, "")


# "Acyclic" hides millions of orders from the garbage collector. The book unlinks them by hand.
@mypyc_attr(acyclic=True, free_list_len=1)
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
        self.is_feed = False  # a real market's order, which has no owner here
        self.dormant = terms.is_stop  # a stop that has not been triggered
        self.position: i32 = 0  # in the table of orders; it fits in beside the flags
        self.price = price  # 0 while it has no limit
        self.quantity = quantity
        is_plain = terms is PLAIN and not client_order_id
        # Change them only through `own_details`.
        self.details = _NO_DETAILS if is_plain else Details(terms, client_order_id)
        self.ref = 0  # the exchange's own number for it
        self.owner = 0  # where its reports go; it means nothing to the engine
        self.remaining = quantity  # 0 once it has ended, filled or not
        self.shown = 0  # the part of `remaining` that the book displays
        self.filled = 0
        self.filled_value = 0  # ticks times lots
        self.updated_ms = 0
        self.level: Level | None = None
        self.ahead: Order | None = None
        self.behind: Order | None = None

    @property
    def terms(self) -> Terms:
        return self.details.terms

    @property
    def client_order_id(self) -> str:
        return self.details.client_order_id

    @property
    def created_ms(self) -> int:
        return self.details.created_ms

    @property
    def cancel_reason(self) -> str:
        return self.details.cancel_reason

    @property
    def standing(self) -> Standing:
        return self.details.standing

    def placed(self) -> tuple[int, int]:
        """Its price and quantity as first sent, by which it is known again after an amend."""
        placed = self.details.placed
        return placed if placed[1] else (self.price, self.quantity)

    def entered(self) -> tuple[int, int]:
        """Its rank in time: the newest ref when it last joined a queue, and a tie-break."""
        entered = self.details.entered
        return entered if entered[0] else (self.ref, 0)

    def own_details(self) -> Details:
        """To change them."""
        if self.details is _NO_DETAILS:
            self.details = Details(PLAIN, "")
        return self.details

    def change(self, price: int, quantity: int) -> None:
        self.own_details().placed = self.placed()
        self.price, self.quantity = price, quantity

    def other_leg(self) -> "Order | None":
        """While both are open."""
        leg = self.terms.leg
        return None if leg is None else leg.other

    def side(self) -> Side:
        return "BUY" if self.is_buy else "SELL"

    def status(self) -> Status:
        if self.remaining:
            return "PARTIAL_FILLED" if self.filled else "PENDING"
        return "FILLED" if self.filled == self.quantity else "CANCELED"

    def offered(self) -> int:
        """What a resting order trades in one turn: its displayed part or, if hidden, all of it."""
        return self.shown or self.remaining

    def accepts(self, price: int) -> bool:
        """A real market's order trades where that market says."""
        if self.is_feed or not self.price:
            return True
        return price <= self.price if self.is_buy else price >= self.price

    def repeats(self, first: "Order") -> bool:
        return (
            self.is_buy == first.is_buy
            and (self.terms.amount != 0 or self.placed() == first.placed())
            and self.client_order_id == first.client_order_id
            and self.terms.meaning() == first.terms.meaning()
        )


def oldest_first(orders: list[Order]) -> list[Order]:
    return sorted(orders, key=_ref)


def in_time_priority(orders: list[Order]) -> list[Order]:
    return sorted(orders, key=_entered)


def _ref(order: Order) -> int:
    return order.ref


def _entered(order: Order) -> tuple[int, int]:
    return order.entered()
