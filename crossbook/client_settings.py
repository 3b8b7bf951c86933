"""The settings of a command that only talks to the gateway.

Checking all the settings takes longer than the rest of such a command, so plain ones are read here.
"""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from crossbook.settings_file import FILE_VARIABLE, PREFIX, find_file, read
from protocol.compiled import FORCE_VARIABLE
from protocol.net.remote import parse_addresses
from protocol.net.settings import Tls

DEFAULT_LISTEN = "127.0.0.1:9900"
SECTIONS = {
    "version",
    "gateway",
    "fix",
    "matcher",
    "market_data",
    "multicast",
    "ingest",
    "vendor",
    "seal",
    "tail",
    "demo",
    "journal",
    "history",
    "cluster",
    "shard",
    "limits",
    "accounts",
    "user",
    "access",
    "tls",
    "log",
    "client",
    "instrument",
}


@dataclass(frozen=True)
class ClientSettings:
    """For the commands that act on a running exchange."""

    address: str | None = None  # by default, where the gateway's own settings have it listen
    market_data: str | None = None  # an address, or the URL of a gateway's WebSocket
    token: str = field(default="", repr=False)
    user: str = "cli"

    def __post_init__(self) -> None:
        if self.address is not None:
            parse_addresses(self.address)
        if self.market_data is not None:
            from crossbook.sdk.market_data_connection import Endpoint

            Endpoint(self.market_data, None)


class Reach(NamedTuple):
    address: str
    client: ClientSettings
    tls: Tls


def gateway_address(client: ClientSettings, listen: str) -> str:
    return ",".join(str(each.for_clients()) for each in parse_addresses(client.address or listen))


def load(named: Path | None) -> Reach:
    """Raises OperatingError."""
    path = find_file(named)
    try:
        return _plain(read(path) if path else {})
    except (TypeError, ValueError):
        from crossbook import settings

        whole = settings.load(named)
        return Reach(whole.gateway_address(), whole.client, whole.tls)


def _plain(written: dict[str, Any]) -> Reach:
    """Raises TypeError or ValueError for anything unusual, every mistake included."""
    tables = {name: {**written.get(name, {})} for name in ("client", "gateway", "tls")}
    unknown = written.keys() - SECTIONS
    for name, text in os.environ.items():
        if name.upper().startswith(PREFIX) and name not in (FILE_VARIABLE, FORCE_VARIABLE):
            section, key = name.lower().removeprefix(PREFIX.lower()).split("__")
            unknown |= {section} - SECTIONS
            if text and section in tables:
                tables[section][key] = text
    listen = tables["gateway"].get("listen", DEFAULT_LISTEN)
    if unknown or not all(isinstance(each, str) for each in (listen, *tables["client"].values())):
        raise ValueError("it is not plain")
    client = ClientSettings(**tables["client"])
    tls = Tls(**{key: Path(value) for key, value in tables["tls"].items()})
    return Reach(gateway_address(client, listen), client, tls)
