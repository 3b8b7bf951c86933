"""What `crossbook up` prints once the exchange is ready."""

import shlex
from pathlib import Path

from crossbook.settings import Settings
from protocol import compiled
from protocol.net.address import Address


def facts(settings: Settings, is_test: bool) -> dict[str, object]:
    listeners = {
        "gateway": settings.gateway.listen,
        "http": settings.gateway.http,
        "marketData": settings.market_data.listen,
        "matcher": settings.matcher.listen,
        "matcherHttp": settings.matcher.http,
    }
    if settings.fix.listen:
        listeners["fix"] = settings.fix.listen
    addresses = {name: Address.parse(text).for_clients() for name, text in listeners.items()}
    return {
        "ready": True,
        "test": is_test,
        "addresses": {name: str(address) for name, address in addresses.items()},
        "ports": {name: address.port for name, address in addresses.items() if address.port},
        "trusted": [str(Address.parse(e.listen).for_clients()) for e in settings.gateway.trusted],
        "tls": bool(settings.tls.cert),
        "dataDir": str(settings.journal.data_dir),
    }


def welcome(settings: Settings, config: Path | None, with_demo: bool, is_test: bool) -> str:
    lines = [
        f"crossbook is ready ({compiled.describe()}): orders on {settings.gateway.listen}, "
        f"HTTP on {settings.gateway.http}, data in {settings.journal.data_dir}"
    ]
    web = Address.parse(settings.gateway.http).for_clients()
    if not web.path:
        url = f"http{'s' if settings.tls.cert else ''}://{web}/"
        lines += ["", f"  Trade in the browser:  {url}"]
        lines += [f"  Test controls:         {url}test/"] * is_test
    if settings.fix.listen:
        lines.append(f"  FIX 4.4:               {settings.fix.listen}, as {settings.fix.comp_id}")
    if with_demo and settings.instrument:
        command = ["crossbook", "watch", settings.instrument[0].symbol]
        command += ["--config", str(config)] if config else []
        lines.append(f"  Watch in a terminal:   {shlex.join(command)}")
    return "\n".join([*lines, "  Stop:                  Ctrl-C", ""])
