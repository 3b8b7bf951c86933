"""freqtrade in live mode enters, places a stop-loss and exits, against the demo's traders.

Usage: python -m tests.soak.freqtrade PATH_OF_FREQTRADE
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.binance.bot import Bot
from tests.support.data import ROOT
from tests.support.exchange import Exchange, wait_until

EXAMPLE = ROOT / "examples" / "freqtrade"
CLOSED = "exit_fill"


def main(program):
    with tempfile.TemporaryDirectory() as folder, Exchange(folder) as exchange:
        exchange.configure("[accounts]\nfunded = true").start("up", arguments=["--demo"])
        assert exchange.run("admin", "fund", "alice").returncode == 0
        address, config = f"127.0.0.1:{exchange.http['gateway']}", Path(folder, "config.json")
        config.write_text((EXAMPLE / "config.json").read_text().replace("localhost:8080", address))
        alice, log = Bot(address), Path(folder, "freqtrade.log")
        command = [program, "trade", "--config", config, "--strategy-path", EXAMPLE]
        with (
            log.open("w") as output,
            subprocess.Popen([*command, "--userdir", folder], cwd=folder, stderr=output) as bot,
        ):
            try:
                wait_until(lambda: bot.poll() is not None or CLOSED in log.read_text(), timeout=300)
            finally:
                said = log.read_text()  # it logs errors of its own if it is stopped in mid-write
                bot.terminate()
                print(said)
        told = [(x["side"], x["type"], x["status"]) for x in alice.signed("GET", "allOrders")]
        print(json.dumps(told))
        assert ("SELL", "LIMIT", "FILLED") in told
        assert told[0] == ("BUY", "LIMIT", "FILLED")
        assert told[1] == ("SELL", "STOP_LOSS_LIMIT", "CANCELED")
        assert " ERROR " not in said


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
