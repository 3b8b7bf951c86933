"""The settings of market data."""

import ipaddress
from dataclasses import dataclass

from protocol.net.address import Address
from protocol.net.settings import TrustedListener


@dataclass(frozen=True)
class MarketDataSettings:
    listen: str = "127.0.0.1:9005"
    trusted: tuple[TrustedListener, ...] = ()

    def __post_init__(self) -> None:
        Address.parse(self.listen)


@dataclass(frozen=True)
class MulticastSettings:
    enabled: bool = False
    interface: str = "127.0.0.1"
    ttl: int = 1
    l1: str = "239.255.0.1:9001"
    l2_snapshots: str = "239.255.1.1:9002"
    l2_deltas: str = "239.255.2.1:9003"
    l3: str = "239.255.3.1:9004"

    def __post_init__(self) -> None:
        if _ipv4(self.interface) is None:
            raise ValueError(f"interface {self.interface!r} is not the IPv4 address of one")
        if not 0 <= self.ttl <= 255:
            raise ValueError(f"ttl must be 0 to 255, not {self.ttl}")
        for group in (self.l1, self.l2_snapshots, self.l2_deltas, self.l3):
            host = _ipv4(Address.parse(group).host)
            if host is None or not host.is_multicast:
                raise ValueError(f"{group} is not an IPv4 multicast group and port")


def _ipv4(text: str) -> ipaddress.IPv4Address | None:
    try:
        return ipaddress.IPv4Address(text)
    except ValueError:
        return None
