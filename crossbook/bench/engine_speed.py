"""The engine in process, beside each peer that supports the workload."""

import functools
import gc
import time
from collections import Counter
from collections.abc import Iterator

from crossbook.bench.engines import PEERS, Candidate, Crossbook, LimitOrderBook, Trade
from crossbook.bench.results import CheckError, Row, compared, in_turns
from crossbook.bench.workloads import Workload


def compare(workload: Workload, rounds: int) -> Iterator[Row]:
    what, ours = f"engine, {workload.name}", functools.partial(_rate, Crossbook, workload)
    peers = [each for each in PEERS if each.is_installed() and workload.kinds() <= each.supports]
    if not peers:
        yield Row(what, "/s", sorted(ours() for _ in range(rounds))[rounds // 2])
    for peer in peers:
        if _outcome(peer, workload, peer) != _outcome(Crossbook, workload, peer):
            raise CheckError(f"{peer.name} and crossbook trade {workload.name} differently")
        pairs = in_turns(rounds, ours, functools.partial(_rate, peer, workload))
        yield compared(what, peer.name, pairs, target=1.5 if peer is LimitOrderBook else 1)


def _rate(kind: type[Candidate], workload: Workload) -> float:
    candidate = kind(None)
    candidate.run(candidate.spell(workload.setup))
    rows = candidate.spell(workload.ops)
    gc.collect()
    gc.freeze()  # so that no engine pays for walking the workload
    began_s = time.perf_counter()
    candidate.run(rows)
    elapsed_s = time.perf_counter() - began_s
    gc.unfreeze()
    candidate.close()
    return len(rows) / elapsed_s


def _outcome(
    kind: type[Candidate], workload: Workload, peer: type[Candidate]
) -> list[Trade] | Counter[int]:
    """The trades or, if the peer reports none, the book that they leave."""
    trades: list[Trade] = []
    candidate, ops = kind(trades), workload.setup + workload.ops
    candidate.run(candidate.spell(ops))
    return trades if peer.reports_trades else candidate.depth({op.price for op in ops})
