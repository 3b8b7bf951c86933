"""Keeps other sites' pages, which a browser lets reach any local port, away from the exchange."""

import functools
import ipaddress
from urllib.parse import urlsplit

from gateway.settings import GatewaySettings
from protocol.errors import RefusalError
from protocol.net.address import Address


def check_host(host: str, settings: GatewaySettings) -> None:
    if not _is_ours(host, settings.http, settings.hosts):
        raise RefusalError("FORBIDDEN", f"Host {host[:100]!r} is not in gateway.hosts")


def check_origin(origin: str | None, host: str, settings: GatewaySettings) -> None:
    """Only browsers send one."""
    if origin is None:
        return
    allowed = (f"http://{host}", f"https://{host}", *settings.origins)
    if origin.lower() not in [each.lower().rstrip("/") for each in allowed]:
        raise RefusalError("FORBIDDEN", f"Origin {origin[:100]!r} is not in gateway.origins")


@functools.lru_cache(maxsize=16)
def _is_ours(host: str, address: str, hosts: tuple[str, ...]) -> bool:
    """A site can point its own name at this machine, but cannot pose as an IP address."""
    known = ("localhost", Address.parse(address).host, *hosts)
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if name not in map(str.lower, filter(None, known)):
            ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
