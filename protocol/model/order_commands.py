"""The commands that nearly every request is. Compiled code reads their fields directly.

`command_rows` turns them into the rows that are stored.
"""

from typing import TYPE_CHECKING, Any

from mypy_extensions import mypyc_attr

from protocol.model.messages import Side

if TYPE_CHECKING:
    from protocol.model.commands import Instructions


@mypyc_attr(acyclic=True)
class OrderCommand:
    def __init__(self, client: int, msg_id: str, order_id: str, user: str) -> None:
        self.client = client
        self.msg_id = msg_id
        self.order_id = order_id
        self.user = user

    def values(self) -> list[Any]:
        """In the order in which they are given, and stored."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OrderCommand) and self.values() == other.values()

    def __repr__(self) -> str:
        return f"{type(self).__name__}{tuple(self.values())}"


@mypyc_attr(acyclic=True)
class Place(OrderCommand):
    def __init__(
        self,
        client: int,
        msg_id: str,
        order_id: str,
        user: str,
        symbol: str,
        side: Side,
        quantity: str,
        price: str = "",
        client_order_id: str = "",
        instructions: "Instructions | None" = None,
    ) -> None:
        super().__init__(client, msg_id, order_id, user)
        self.symbol = symbol
        self.side: Side = side
        self.quantity = quantity
        self.price = price
        self.client_order_id = client_order_id
        self.instructions = instructions

    def values(self) -> list[Any]:
        order = [self.order_id, self.user, self.symbol, self.side, self.quantity, self.price]
        return [self.client, self.msg_id, *order, self.client_order_id, self.instructions]


@mypyc_attr(acyclic=True)
class Cancel(OrderCommand):
    def __init__(self, client: int, msg_id: str, order_id: str, user: str = "") -> None:
        super().__init__(client, msg_id, order_id, user)

    def values(self) -> list[Any]:
        return [self.client, self.msg_id, self.order_id, self.user]


@mypyc_attr(acyclic=True)
class Amend(OrderCommand):
    def __init__(
        self,
        client: int,
        msg_id: str,
        order_id: str,
        price: str,
        quantity: str,
        user: str = "",
        stop_price: str = "",
    ) -> None:
        super().__init__(client, msg_id, order_id, user)
        self.price = price
        self.quantity = quantity
        self.stop_price = stop_price

    def values(self) -> list[Any]:
        change = [self.order_id, self.price, self.quantity, self.user, self.stop_price]
        return [self.client, self.msg_id, *change]
