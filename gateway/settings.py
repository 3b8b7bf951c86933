"""The gateway's settings."""

from dataclasses import dataclass, field

from protocol.net.address import Address
from protocol.net.settings import TrustedListener


@dataclass(frozen=True)
class GatewaySettings:
    listen: str = "127.0.0.1:9900"
    http: str = "127.0.0.1:8080"
    matcher: str | None = None  # by default, where the matcher's own settings have it listen
    matcher_token: str = field(default="", repr=False)
    trusted: tuple[TrustedListener, ...] = ()

    def __post_init__(self) -> None:
        for address in (self.listen, self.http, self.matcher):
            if address is not None:
                Address.parse(address)
