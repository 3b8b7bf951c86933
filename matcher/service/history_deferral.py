"""When the history's process pauses, so that a burst of orders has the processor.

A low priority is not enough. The history still keeps one core busy, and the kernel then runs the
gateway and the matcher by turns on the other.
"""

import math
import os
import sys

_FEW_CORES = 2
_BURST_COMMANDS = 256  # in one round, which shows that they are queueing
_QUIET_S = 0.1
_LONGEST_S = 3.0


def usable_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Deferral:
    def __init__(self, cores: int) -> None:
        self._is_needed = cores <= _FEW_CORES
        self._burst_until_s = -math.inf
        self._awaited_step = 0

    def note_round(self, commands: int, now_s: float) -> bool:
        """Whether it begins a burst."""
        if commands < _BURST_COMMANDS or not self._is_needed:
            return False
        begins, self._burst_until_s = now_s >= self._burst_until_s, now_s + _QUIET_S
        return begins

    def note_query(self, step: int) -> None:
        """One waits for the history to reach that step."""
        self._awaited_step = step

    def pauses(self, stored_step: int, lag_s: float, now_s: float) -> bool:
        is_awaited = stored_step < self._awaited_step
        return now_s < self._burst_until_s and lag_s < _LONGEST_S and not is_awaited
