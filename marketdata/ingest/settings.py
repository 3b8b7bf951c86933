"""The settings of the ingest service."""

import re
from dataclasses import dataclass, field

from marketdata.ingest import values
from protocol.limits import require_positive
from protocol.net.address import Address


@dataclass(frozen=True)
class IngestSettings:
    matcher: str | None = None  # by default, where the matcher's own settings have it listen
    token: str = field(default="", repr=False)
    http: str = "127.0.0.1:9912"

    def __post_init__(self) -> None:
        for address in filter(None, (self.matcher, self.http)):
            Address.parse(address)


@dataclass(frozen=True)
class VendorSettings:
    orders: str = "127.0.0.1:18103"
    trades: str = "127.0.0.1:18105"
    version: int = 2
    user: str = ""
    password: str = field(default="", repr=False)
    symbols: tuple[str, ...] = ()
    hold_s: float = 1.0
    silence_s: float = 10.0
    first_retry_s: float = 5.0
    longest_retry_s: float = 300.0

    def __post_init__(self) -> None:
        Address.parse(self.orders)
        Address.parse(self.trades)
        require_positive(self, "hold_s", "silence_s", "first_retry_s", "longest_retry_s")
        if self.version not in (1, 2):
            raise ValueError(f"version must be 1 or 2, not {self.version}")
        if re.search(r"[,<>#\x00-\x1f]", self.user + self.password):
            raise ValueError("the protocol cannot carry a user or password with , < > or #")
        for symbol in self.symbols:
            try:
                values.symbol(symbol)
            except ValueError as error:
                raise ValueError(f"symbols: {symbol!r} {error}") from None
