"""The engine's commands. Each gives its events, or raises RefusalError and changes nothing."""

from matcher.engine import checks
from matcher.engine.accounts import Account
from matcher.engine.events import Accepted, CancelReason, Event, Progress
from matcher.engine.execution import execute
from matcher.engine.ledger import Ledger
from matcher.engine.market import Market
from matcher.engine.orders import Order
from protocol.commands import Place
from protocol.errors import RefusalError
from protocol.instruments import Instrument


class Engine:
    def __init__(self) -> None:
        self.ledger = Ledger()
        self.markets: dict[str, Market] = {}
        self.configured: dict[str, Instrument] = {}  # as the settings last had them

    def advance(self, time_ms: int) -> list[Event]:
        """Moves the clock, which never goes back."""
        self.ledger.now_ms = max(self.ledger.now_ms, time_ms)
        return self.ledger.take_events()

    def place(self, command: Place, owner: int = 0) -> list[Event]:
        """Accepted; Traded and the maker's Progress for each fill; last the order's Progress.

        The same order again gives only Accepted and its Progress.
        """
        ledger = self.ledger
        first = ledger.orders.get(command.order_id)
        if first is not None:
            return self._repeat(command, first)
        known = ledger.accounts.get(command.user)
        account = self._new_account(command.user) if known is None else known
        order = checks.read_order(command, account, self.market(command.symbol))
        if ledger.open_count >= ledger.max_open and order.price:
            raise RefusalError("TOO_MANY_ORDERS", f"the limit is {ledger.max_open} open orders")
        if known is None:
            ledger.accounts[account.user] = account
        order.owner = owner
        ledger.accept(order)
        execute(ledger, order)
        return ledger.take_events()

    def cancel(self, order: Order, reason: CancelReason = "REQUESTED") -> list[Event]:
        """Canceled, then Progress."""
        _require_open(order)
        self.ledger.cancel(order, reason)
        return self.ledger.take_events()

    def order(self, order_id: str, user: str = "") -> Order:
        """If a user is named, the order must be that user's."""
        order = self.ledger.orders.get(order_id)
        if order is None:
            raise unknown_order(order_id)
        if user and user != order.account.user:
            raise RefusalError("NOT_OWNER", f"userId {user} does not own order {order_id}")
        return order

    def market(self, symbol: str) -> Market:
        market = self.markets.get(symbol)
        if market is None:
            raise RefusalError("UNKNOWN_SYMBOL", f"symbol {symbol} is not listed")
        return market

    def _new_account(self, user: str) -> Account:
        limit = self.ledger.limits.users
        if len(self.ledger.accounts) >= limit:
            raise RefusalError("TOO_MANY_USERS", f"userId is new, and the limit is {limit} users")
        return Account(user)

    def _repeat(self, command: Place, first: Order) -> list[Event]:
        same = command.user == first.account.user and command.symbol == first.market.symbol
        try:
            same = same and checks.read_order(command, first.account, first.market).repeats(first)
        except RefusalError:
            same = False
        if not same:
            raise RefusalError(
                "DUPLICATE_ORDER_ID", f"orderId {first.id} belongs to a different order"
            )
        return [Accepted(first), Progress(first)]


def unknown_order(order_id: str) -> RefusalError:
    return RefusalError("UNKNOWN_ORDER", f"orderId {order_id} is not known")


def _require_open(order: Order) -> None:
    if not order.remaining:
        raise RefusalError(
            "ORDER_FINISHED", f"order {order.id} is already {order.status().lower()}"
        )
