"""A strategy's own order."""

from dataclasses import dataclass, field
from decimal import Decimal

from crossbook.sdk.book_view import BookView
from protocol.model.messages import Side

_OPEN = ("SENT", "PENDING", "PARTIAL_FILLED")


@dataclass(eq=False)
class Order:
    """Kept up to date as the exchange's reports arrive."""

    order_id: str
    symbol: str
    side: Side
    quantity: Decimal  # of an order by amount, only as much as has been reported
    price: Decimal | None
    _book: BookView = field(repr=False)
    # SENT until it is answered. Then PENDING, PARTIAL_FILLED, FILLED, CANCELED or REJECTED.
    status: str = "SENT"
    filled_quantity: Decimal = Decimal(0)
    avg_price: Decimal | None = None
    reason: str | None = None  # why it was cancelled, or the code with which it was rejected
    is_canceling: bool = False  # a cancel has been sent, and not yet answered
    order_ref: int | None = None  # its number in L3 market data
    paired_with: "Order | None" = field(default=None, repr=False)

    @property
    def is_open(self) -> bool:
        return self.status in _OPEN

    @property
    def remaining(self) -> Decimal:
        return self.quantity - self.filled_quantity if self.is_open else Decimal(0)

    @property
    def quantity_ahead(self) -> Decimal | None:
        """Displayed before it at its price. None unless it is an open, accepted limit order."""
        if self.price is None or self.order_ref is None or not self.is_open:
            return None
        return self._book._ahead(self.side, self.price, self.order_ref)
