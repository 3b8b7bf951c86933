"""The matcher's settings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from protocol.limits import require_positive
from protocol.net.address import Address
from protocol.net.settings import TrustedListener


@dataclass(frozen=True)
class JournalSettings:
    data_dir: Path = Path("crossbook-data")
    sync: Literal["fsync", "write"] = "fsync"
    segment_mib: float = 32
    keep_segments: bool = False
    snapshot_interval_s: float = 300
    snapshot_commands: int = 1_000_000

    def __post_init__(self) -> None:
        require_positive(self, "segment_mib", "snapshot_interval_s", "snapshot_commands")


@dataclass(frozen=True)
class MatcherSettings:
    listen: str = "127.0.0.1:9901"
    unix_socket: Path | None = None
    http: str = "127.0.0.1:9911"
    trusted: tuple[TrustedListener, ...] = ()

    def __post_init__(self) -> None:
        for address in (*self.addresses(), self.http):
            Address.parse(address)

    def addresses(self) -> list[str]:
        return [self.listen, f"unix:{self.unix_socket}"] if self.unix_socket else [self.listen]
