"""Five million orders that are all filled or cancelled: memory must stop growing."""

import tempfile
import time

from tests.soak.flood import Flood, numbered
from tests.support.exchange import Exchange
from tests.support.wire import order

ROUND = [
    numbered("ORDER_REQUEST", order("a{}", "SELL", 2, 100)),
    numbered("ORDER_REQUEST", order("b{}", "BUY", 1, 100)),
    numbered("CANCEL_REQUEST", {"orderId": "a{}"}),
]
ROUNDS = 250_000

with tempfile.TemporaryDirectory() as folder, Exchange(folder) as exchange:
    flood, sizes = Flood(exchange.start().port), []
    for stage in range(10):
        started = time.perf_counter()
        numbers = range(stage * ROUNDS, (stage + 1) * ROUNDS)
        accepted = flood.send(lambda number: b"".join(each(number) for each in ROUND), numbers)
        assert accepted == 2 * ROUNDS
        rate = len(ROUND) * ROUNDS / (time.perf_counter() - started)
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
