"""A throw-away exchange with the usual settings, on free loopback ports."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from crossbook import BlockingClient, RefusedError
from crossbook.bench import fix_driver, workloads
from protocol import compiled
from protocol.errors import OperatingError
from protocol.net.address import Address

_LISTENERS = {
    "gateway": ("listen", "http"),
    "fix": ("listen",),
    "matcher": ("listen", "http"),
    "market_data": ("listen",),
}
_HISTORY_S = 600.0
_INSTRUMENT_KEYS = ("symbol", "base", "quote", "tick", "lot", "maker_fee", "taker_fee")


class Venue:
    def __init__(self) -> None:
        with contextlib.ExitStack() as held:
            self.addresses = {
                (section, key): Address(
                    *held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()
                )
                for section, keys in _LISTENERS.items()
                for key in keys
            }
        self.gateway = self.addresses["gateway", "listen"]
        self.fix = self.addresses["fix", "listen"]
        self.matcher = self.addresses["matcher", "listen"]
        self.market_data = self.addresses["market_data", "listen"]

    def metric(self, name: str) -> float:
        """One of the matcher's."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.addresses['matcher', 'http']}/metrics") as response:
            families = text_string_to_metric_families(response.read().decode())
            samples = {each.name: each.value for family in families for each in family.samples}
        return samples[f"crossbook_matcher_{name}"]

    def await_history(self, token: str = "") -> None:
        """So that what one turn has left to store does not slow the next."""
        with BlockingClient(str(self.gateway), token=token, timeout=_HISTORY_S) as client:
            deadline_s = time.monotonic() + _HISTORY_S
            while True:
                try:
                    client.history("trades", limit=1)
                except RefusedError as error:
                    if error.code != "HISTORY_BEHIND" or time.monotonic() > deadline_s:
                        raise
                else:
                    return

    def settings(self, sync: str, symbols: Sequence[str]) -> str:
        lines = ["[journal]", f'sync = "{sync}"', 'data_dir = "data"']
        for section, keys in _LISTENERS.items():
            lines += [f"[{section}]", *(f'{k} = "{self.addresses[section, k]}"' for k in keys)]
        lines += ["[[fix.session]]", f'comp_id = "{fix_driver.COMP_ID}"']
        for instrument in map(workloads.instrument, symbols):
            lines.append("[[instrument]]")
            lines += [f"{k} = {json.dumps(getattr(instrument, k))}" for k in _INSTRUMENT_KEYS]
        return "\n".join(lines)


@contextlib.contextmanager
def running(
    parent: Path,
    sync: str = "fsync",
    symbols: Sequence[str] = ("BENCH",),
    link: str = "socket",
    variables: Mapping[str, str] | None = None,
) -> Iterator[Venue]:
    """Its journal is in a temporary folder under `parent`, whose disk is part of the result."""
    venue = Venue()
    # The user's own settings must not point it at real data.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("CROSSBOOK_") or name == compiled.FORCE_VARIABLE
    }
    environment["CROSSBOOK_GATEWAY__LINK"] = link
    environment |= variables or {}
    with tempfile.TemporaryDirectory(prefix="crossbook-bench-", dir=parent) as folder:
        config, log = Path(folder, "crossbook.toml"), Path(folder, "log")
        config.write_text(venue.settings(sync, symbols))
        command = [sys.executable, "-P", "-m", "crossbook", "up", f"--config={config}"]
        with (
            log.open("w") as errors,
            subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=errors) as up,
        ):
            try:
                if not (up.stdout and up.stdout.readline()):
                    raise OperatingError(f"no exchange would start: {log.read_text()[-300:]}")
                yield venue
            finally:
                up.terminate()
                up.wait()  # after Ctrl-C, Popen itself would not
