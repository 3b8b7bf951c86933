"""The limits that the settings put on single users' orders."""

from matcher.engine.orders import Order
from protocol.errors import RefusalError
from protocol.model.access import ANY_USER
from protocol.model.users import UserLimits, as_money


class _Limits:
    def __init__(self, written: UserLimits) -> None:
        self.written = written
        self.quantity = as_money(written.max_quantity)
        self.notional = as_money(written.max_notional)


class UserLimitTable:
    def __init__(self, written: tuple[UserLimits, ...]) -> None:
        self.written = written
        self.has_any = len(written) > 0
        self._by_user = {each.id: _Limits(each) for each in written}

    def check(self, order: Order, amended: Order | None) -> None:
        """An order from before a limit may still be made smaller. Raises RefusalError."""
        account, market = order.account, order.market
        limits = self._by_user.get(account.user) or self._by_user.get(ANY_USER)
        if limits is None:
            return
        written, problem = limits.written, ""
        grows = amended is None or order.quantity > amended.quantity
        if grows and 0 < limits.quantity < order.quantity * market.lot_money:
            problem = f"quantity is over {written.max_quantity}"
        elif limits.notional and _value(order) > max(limits.notional, _value(amended)):
            problem = f"price times quantity is over {written.max_notional}"
        elif amended is None and (order.terms.may_rest or order.dormant):
            most = written.open_orders
            added = 1 if order.terms.leg is None else 2
            if most is not None and account.open_count + added > most:
                problem = f"this would be more than {most} open orders"
        if problem:
            raise RefusalError("USER_LIMIT", f"{problem}, the limit of userId {account.user}")


def _value(order: Order | None) -> int:
    """A sell below the market, like a market order, is worth what the best price pays."""
    if order is None:
        return 0
    market = order.market
    price = order.price or order.terms.stop_price
    if not (price and (order.is_buy or order.dormant)):
        best = market.side(not order.is_buy).displayed_price()
        price = max(price, best) or market.last_price
    return price * order.quantity * market.value_money
