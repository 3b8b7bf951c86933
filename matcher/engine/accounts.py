"""What the exchange knows of one user."""

from mypy_extensions import mypyc_attr

from matcher.engine.orders import Order


@mypyc_attr(acyclic=True)
class Account:
    def __init__(self, user: str) -> None:
        self.user = user
        self.open: dict[str, Order] = {}

    def open_orders(self, symbol: str = "") -> list[Order]:
        """Oldest first."""
        orders = [each for each in self.open.values() if symbol in ("", each.market.symbol)]
        orders.sort(key=_ref)
        return orders


def _ref(order: Order) -> int:
    return order.ref
