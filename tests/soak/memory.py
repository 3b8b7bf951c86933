"""Five million orders that are all filled or cancelled: memory must stop growing."""

import tempfile
import time

from tests.soak.flood import Flood, rest_trade_cancel
from tests.support.exchange import Exchange

ROUNDS = 250_000

with tempfile.TemporaryDirectory() as folder, Exchange(folder) as exchange:
    flood, sizes = Flood(exchange.start().port), []
    for stage in range(10):
        started = time.perf_counter()
        numbers = range(stage * ROUNDS, (stage + 1) * ROUNDS)
        accepted = flood.send(rest_trade_cancel, numbers)
        assert accepted == 2 * ROUNDS
        rate = 3 * ROUNDS / (time.perf_counter() - started)
        sizes.append(
            [exchange.metric(name, "process_resident_memory_bytes") for name in exchange.http]
        )
        shown = ", ".join(
            f"{n} {size / 2**20:.0f} MiB" for n, size in zip(exchange.http, sizes[-1], strict=True)
        )
        print(f"{(stage + 1) * accepted:,} orders: {shown}, {rate:,.0f} requests a second")
    # The first million finished orders are remembered, so growth ends soon after them.
    for settled, final in zip(sizes[3], sizes[-1], strict=True):
        assert final < 1.1 * settled + 2**24
