"""Exceptions from the middle of a command, in the compiled engine as in the interpreted one."""

import contextlib
import sys
from collections import deque

# An order that expires then kills the matcher that `poisoned` starts.
POISON_TIME = 4_000_000_000_000
_PLANT = f"""
import os, signal, sortedcontainers
from crossbook.cli.main import main
store = sortedcontainers.SortedDict.__setitem__
def planted(self, key, value):
    if key[0] == {POISON_TIME}:
        %s
    store(self, key, value)
sortedcontainers.SortedDict.__setitem__ = planted
main()
"""
_DEATHS = {"exception": "1 / 0", "signal": "os.kill(os.getpid(), signal.SIGKILL)"}


def poisoned(death):
    """What to run in place of `crossbook`."""
    return [sys.executable, "-P", "-c", _PLANT % _DEATHS[death]]


@contextlib.contextmanager
def failing(core, after, kind, on_raise=lambda kind: None):
    """Raises `kind` once so many trades, emptied levels and retained reports have been noted."""

    def count():
        nonlocal after
        after -= 1
        if after == -1:
            on_raise(kind)
            raise kind

    class FailingQueue(deque):
        def append(self, item):
            count()
            super().append(item)

    class FailingLevels(dict):
        def __delitem__(self, price):
            count()
            super().__delitem__(price)

    markets = list(core.engine.markets.values())
    queues = [(market.tape, "prints") for market in markets]
    queues += [(recipient, "retained") for recipient in core.router.recipients.values()]

    def swap(queue_type, levels_type):
        for owner, name in queues:
            queue = getattr(owner, name)
            setattr(owner, name, queue_type(queue, queue.maxlen))
        for side in (side for market in markets for side in (market.bids, market.asks)):
            side._levels = levels_type(side._levels)

    swap(FailingQueue, FailingLevels)
    try:
        yield
    finally:
        swap(deque, dict)
