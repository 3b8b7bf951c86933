"""The gateway's settings."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from marketdata.settings import MarketDataSettings
from protocol.limits import ID_CHARS, MOST_SPIN_US, require_positive
from protocol.model.commands import SelfTrade
from protocol.model.shards import Assignment
from protocol.net.address import Address
from protocol.net.remote import parse_addresses
from protocol.net.settings import TrustedListener


@dataclass(frozen=True)
class GatewaySettings:
    listen: str = "127.0.0.1:9900"
    http: str = "127.0.0.1:8080"
    matcher: str | None = None  # by default, where the matcher's own settings have it listen
    market_data: str | None = None  # likewise
    relay: str | None = None  # where it serves market data over TCP as well
    replay: str | None = None  # where `crossbook replay` takes the console's controls
    matcher_token: str = field(default="", repr=False)
    link: Literal["socket", "shm"] = "socket"
    spin_us: int = 500  # how long the link is polled before a sleep
    hosts: tuple[str, ...] = ()
    origins: tuple[str, ...] = ()
    trusted: tuple[TrustedListener, ...] = ()

    def __post_init__(self) -> None:
        for address in (self.listen, self.http, self.relay, self.replay):
            if address is not None:
                Address.parse(address)
        for addresses in (self.matcher, self.market_data):
            if addresses is not None:
                parse_addresses(addresses)
        if not 0 <= self.spin_us <= MOST_SPIN_US:
            raise ValueError(f"spin_us must be from 0 to {MOST_SPIN_US}, not {self.spin_us}")
        for origin in self.origins:
            if not re.fullmatch("[A-Za-z][-+.A-Za-z0-9]*://[^/*]+/?", origin):
                raise ValueError(f"origins: {origin!r} is not one like https://example.org:8443")
        for host in self.hosts:
            if not re.fullmatch(r"[-.\w]+", host):
                raise ValueError(f"hosts: {host!r} is not a name like example.org, with no port")


def _check_comp_id(comp_id: str) -> None:
    if not re.fullmatch(f"[!-~]([ -~]{{0,{ID_CHARS - 2}}}[!-~])?", comp_id):
        raise ValueError(
            f"comp_id must be 1 to {ID_CHARS} printable ASCII characters, with no space at an end"
        )


@dataclass(frozen=True)
class FixSession:
    comp_id: str  # the counterparty's
    user: str | None = None  # for orders with no Account(1); by default, the comp_id
    reset_on_logon: bool = False
    cancel_on_disconnect: bool = False
    self_trade: SelfTrade = "ALLOW"

    def __post_init__(self) -> None:
        _check_comp_id(self.comp_id)
        if not 0 < len(self.default_user()) <= ID_CHARS or not self.default_user().isprintable():
            raise ValueError(f"user must be 1 to {ID_CHARS} printable characters")

    def default_user(self) -> str:
        return self.comp_id if self.user is None else self.user


@dataclass(frozen=True)
class FixSettings:
    listen: str | None = None
    comp_id: str = "CROSSBOOK"
    kept_messages: int = 250_000  # of each session, for resends
    log_messages: bool = False
    session: tuple[FixSession, ...] = ()

    def __post_init__(self) -> None:
        _check_comp_id(self.comp_id)
        require_positive(self, "kept_messages")
        if self.listen is not None:
            Address.parse(self.listen)
        # Each has a file of that name, and some file systems ignore case.
        for comp_id, count in Counter(each.comp_id.upper() for each in self.session).items():
            if count > 1:
                raise ValueError(f"{count} sessions have the comp_id {comp_id}")


@dataclass(frozen=True)
class FixStorage:
    """FIX sessions are kept beside the journal, and as safely."""

    data_dir: Path
    syncs: bool


@dataclass(frozen=True)
class Upstream:
    """The matchers. Each shard has a list of addresses: its leader's and its standbys'."""

    assignment: Assignment
    matchers: list[list[Address]]
    market_data: list[list[Address]]
    vacant_port: MarketDataSettings | None  # the usual one for market data, if no matcher has it
    players: list[Address]  # the HTTP ports of what may be playing tick files
