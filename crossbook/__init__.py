"""Crossbook's client SDK. The names exported here are the whole of the public Python API."""

from crossbook import updates
from crossbook.sdk.blocking import BlockingClient, BlockingMarketData
from crossbook.sdk.client import Client
from crossbook.sdk.errors import CrossbookError, DisconnectedError, RefusedError
from crossbook.sdk.livebook import LiveBook
from crossbook.sdk.marketdata import MarketData
from crossbook.sdk.results import (
    Account,
    Amendment,
    Auction,
    Balance,
    Book,
    Cancellation,
    Execution,
    Fill,
    Instrument,
    Level,
    OrderStatus,
    Position,
    Report,
)

__version__ = "0.1.0"
__all__ = [
    "Account",
    "Amendment",
    "Auction",
    "Balance",
    "BlockingClient",
    "BlockingMarketData",
    "Book",
    "Cancellation",
    "Client",
    "CrossbookError",
    "DisconnectedError",
    "Execution",
    "Fill",
    "Instrument",
    "Level",
    "LiveBook",
    "MarketData",
    "OrderStatus",
    "Position",
    "RefusedError",
    "Report",
    "updates",
]
