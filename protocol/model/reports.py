"""What the exchange tells one client. It stays a record until a port writes it.

The five that nearly every request brings have classes of their own. The rest carry a `Message`.
"""

from typing import Any, Final

import msgspec
from mypy_extensions import i64, mypyc_attr

from protocol.errors import Code
from protocol.model.decimals import NOTHING, Scaled
from protocol.model.messages import (
    AMEND_ACK,
    CANCEL_ACK,
    CANCEL_NOTICE,
    MATCH_ACK,
    ORDER_STATUS,
    TRADE_REPORT,
    Message,
)

# For a gateway, and never for its clients.
FOUND: Final = "FOUND"
DONE: Final = "DONE"
NO_SHARD: Final = -1
Fields = dict[str, Any]


@mypyc_attr(acyclic=True)
class Report:
    def __init__(self, msg_type: str) -> None:
        self.msg_type = msg_type
        self.client: i64 = 0
        self.user = ""  # set if the report is worth holding for a client that has gone
        self.msg_id = ""  # of the request that it answers
        self.seq: i64 = 0  # within a logged-on session
        self.shard: i64 = NO_SHARD  # whose `seq` that is, if there are several

    def to(self, client: i64, msg_id: str = "", seq: i64 = 0, user: str = "") -> "Report":
        self.client, self.msg_id, self.seq, self.user = client, msg_id, seq, user
        return self

    def copy(self) -> "Report":
        """It says the same, and is not yet addressed."""
        raise NotImplementedError


@mypyc_attr(acyclic=True)
class AcceptReport(Report):
    def __init__(self, order_id: str, ref: i64, client_order_id: str, is_repeat: bool) -> None:
        super().__init__(MATCH_ACK)
        self.order_id = order_id
        self.ref = ref
        self.client_order_id = client_order_id
        self.is_repeat = is_repeat

    def copy(self) -> Report:
        return AcceptReport(self.order_id, self.ref, self.client_order_id, self.is_repeat)


@mypyc_attr(acyclic=True)
class StatusReport(Report):
    def __init__(
        self, order_id: str, status: str, filled: Scaled, time_ms: i64, average_price: Scaled
    ) -> None:
        super().__init__(ORDER_STATUS)
        self.order_id = order_id
        self.status = status
        self.filled = filled
        self.time_ms = time_ms
        self.average_price = average_price  # 0 until something is filled

    def copy(self) -> Report:
        return StatusReport(
            self.order_id, self.status, self.filled, self.time_ms, self.average_price
        )


@mypyc_attr(acyclic=True)
class FillReport(Report):
    def __init__(
        self,
        trade: i64,
        order_id: str,
        symbol: str,
        price: Scaled,
        quantity: Scaled,
        side: str,
        is_maker: bool,
        fee: Scaled,
        fee_asset: str,
        time_ms: i64,
        other_order_id: str,
    ) -> None:
        super().__init__(TRADE_REPORT)
        self.trade = trade
        self.order_id = order_id
        self.symbol = symbol
        self.price = price
        self.quantity = quantity
        self.side = side
        self.is_maker = is_maker
        self.fee = fee
        self.fee_asset = fee_asset
        self.time_ms = time_ms
        self.other_order_id = other_order_id  # not a trader's business

    def copy(self) -> Report:
        return FillReport(
            self.trade,
            self.order_id,
            self.symbol,
            self.price,
            self.quantity,
            self.side,
            self.is_maker,
            self.fee,
            self.fee_asset,
            self.time_ms,
            self.other_order_id,
        )


@mypyc_attr(acyclic=True)
class CancelReport(Report):
    def __init__(self, is_answer: bool, order_id: str, quantity: Scaled, reason: str) -> None:
        """If it is no answer, it tells the order's owner of a cancel that they did not ask for."""
        super().__init__(CANCEL_ACK if is_answer else CANCEL_NOTICE)
        self.order_id = order_id
        self.quantity = quantity
        self.reason = reason

    def copy(self) -> Report:
        return CancelReport(self.msg_type == CANCEL_ACK, self.order_id, self.quantity, self.reason)


@mypyc_attr(acyclic=True)
class AmendReport(Report):
    def __init__(
        self,
        order_id: str,
        price: Scaled,
        quantity: Scaled,
        kept_place: bool,
        stop_price: Scaled = NOTHING,
    ) -> None:
        super().__init__(AMEND_ACK)
        self.order_id = order_id
        self.price = price  # 0 if it has no limit
        self.quantity = quantity
        self.kept_place = kept_place
        self.stop_price = stop_price  # 0 until an amend has moved it

    def copy(self) -> Report:
        return AmendReport(
            self.order_id, self.price, self.quantity, self.kept_place, self.stop_price
        )


@mypyc_attr(acyclic=True)
class Done(Report):
    """So many more of the client's commands have run."""

    def __init__(self, count: i64) -> None:
        super().__init__(DONE)
        self.count = count

    def copy(self) -> Report:
        return Done(self.count)


@mypyc_attr(acyclic=True)
class MessageReport(Report):
    def __init__(self, msg_type: str, message: Message | Fields) -> None:
        super().__init__(msg_type)
        # By the names that clients see. Never changed, so copies share them.
        self.fields: Fields = message if isinstance(message, dict) else msgspec.to_builtins(message)

    def copy(self) -> Report:
        return MessageReport(self.msg_type, self.fields)

    def rejection(self) -> Code | None:
        """Why an order was refused, if that is what it says."""
        code: Code | None = self.fields.get("code") if self.msg_type == MATCH_ACK else None
        return code
