"""Writes each step to the journal, and lets its output go once it is on the disk."""

import time
from collections.abc import Callable

from matcher.steps import NewStep
from matcher.storage.base import StepJournal
from protocol.metrics import Histogram
from protocol.output_gate import OutputGate


class JournalWriter:
    """The gate must have been closed as the step began. Its methods raise OperatingError."""

    def __init__(self, journal: StepJournal, gate: OutputGate) -> None:
        self.latency = Histogram()
        self._journal = journal
        self._gate = gate
        self._is_waiting = False  # for the sync of the step last written
        self._began_s = 0.0  # to write it

    def write(self, step: NewStep, ran_s: float, start_sync: Callable[[], None] | None) -> None:
        """With `start_sync`, which has another thread call the journal's `sync`, it does not wait.

        `ran_s` is how long the step took to run, which the step before may have spent syncing.
        """
        journal, was_waiting = self._journal, self._is_waiting
        self._began_s += ran_s
        self._wait()
        self._began_s = time.perf_counter()
        overlaps = False
        try:
            journal.append(step)
            self._is_waiting = True
            if start_sync is not None and not journal.is_settled():
                start_sync()
                overlaps = True
        finally:
            # Only now, because these writes are when that thread can take the interpreter's lock.
            if was_waiting:
                self._gate.release()
        if not overlaps:
            self.settle()

    def settle(self) -> None:
        if self._is_waiting:
            self._wait()
            self._gate.release()

    def _wait(self) -> None:
        if self._is_waiting:
            self._is_waiting = False
            self._journal.settle()
            self.latency.observe(time.perf_counter() - self._began_s)
