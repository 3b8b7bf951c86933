"""Crossbook's client SDK. The names exported here are the whole of the public Python API."""

from crossbook.sdk.blocking import BlockingClient
from crossbook.sdk.client import Client
from crossbook.sdk.errors import CrossbookError, DisconnectedError, RefusedError
from crossbook.sdk.results import (
    Book,
    Cancellation,
    Execution,
    Fill,
    Instrument,
    Level,
    OrderStatus,
    Report,
)

__version__ = "0.1.0"
__all__ = [
    "BlockingClient",
    "Book",
    "Cancellation",
    "Client",
    "CrossbookError",
    "DisconnectedError",
    "Execution",
    "Fill",
    "Instrument",
    "Level",
    "OrderStatus",
    "RefusedError",
    "Report",
]
