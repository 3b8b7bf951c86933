"""Keeps the history following the journal, and knows how far it has got."""

import contextlib
import logging
import pickle
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator

import orjson
import trio
from prometheus_client.metrics_core import Metric

from matcher.history.queries import HistoryQueries
from matcher.service import history_process
from matcher.service.history_deferral import Deferral, usable_cores
from matcher.service.history_process import FINISH, PAUSE, RESUME, Job
from protocol.metrics import Families
from protocol.net.wakeup import Wakeup
from protocol.output_gate import OutputGate

log = logging.getLogger(__name__)
_MAKE = Families("matcher")
# Unless a query waits. Larger transactions write each page of an index less often.
_EVERY_S = 0.5
_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 30.0
_FINISH_S = 3.0


class HistoryKeeper:
    def __init__(self, job: Job, last_step: Callable[[], int | None]) -> None:
        """`last_step` is the journal's, or None while that is not known."""
        self._due = Wakeup()
        self.queries = HistoryQueries(job.journal.data_dir, self._hurry)
        self.on_change: Callable[[], None] = lambda: None
        self.gate = OutputGate()  # the leader's, once there is one
        self._job = job
        self._last_step = last_step
        self._deferral = Deferral(usable_cores())
        self._unstored: deque[tuple[int, float]] = deque()  # steps, and when each was first seen
        self._highest_step = 0  # that it has said; a standby's own may be a little behind
        self._is_finishing = False
        self._finished = trio.Event()

    def collect(self) -> Iterator[Metric]:
        text = "How long the oldest step that is not in the history has waited."
        yield _MAKE.gauge("history_lag_seconds", text, self._lag_s())

    def note_round(self, commands: int) -> None:
        if self._deferral.note_round(commands, time.monotonic()):
            self._due.set()

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._keep_time)
            await self._follow()
            self._finished.set()
            nursery.cancel_scope.cancel()

    async def finish(self) -> None:
        """Waits a little. What is left then is added after the next start."""
        self._is_finishing = True
        self._due.set()
        self.queries.close()
        with trio.move_on_after(_FINISH_S):
            await self._finished.wait()

    def _hurry(self) -> None:
        self._deferral.note_query(self._last_step() or 0)
        self._due.set()

    def _lag_s(self) -> float:
        return time.monotonic() - self._unstored[0][1] if self._unstored else 0.0

    def _should_pause(self) -> bool:
        pauses = self._deferral.pauses(self.queries.step, self._lag_s(), time.monotonic())
        return pauses and not self._is_finishing

    async def _keep_time(self) -> None:
        while True:
            step = self._last_step() or 0
            if step > (self._unstored[-1][0] if self._unstored else max(self.queries.step, 0)):
                self._unstored.append((step, time.monotonic()))
            self._due.set()
            self.on_change()  # a query may have waited long enough
            await trio.sleep(_EVERY_S)

    def _reached(self, step: int) -> None:
        self.queries.step, self._highest_step = step, max(step, self._highest_step)
        while self._unstored and self._unstored[0][0] <= step:
            self._unstored.popleft()
        self.on_change()

    async def _follow(self) -> None:
        pause_s = _FIRST_PAUSE_S
        while not self._is_finishing:
            try:
                await self._run_process()
            except OSError as error:
                log.error("cannot start the history's process: %s", error)
            if not self._is_finishing:
                has_worked = self.queries.step >= 0 and not self._unstored
                pause_s = _FIRST_PAUSE_S if has_worked else min(2 * pause_s, _LONGEST_PAUSE_S)
                log.warning("the history's process has ended: starting it in %.1f s", pause_s)
                self.queries.close()  # the next may move the file aside
                self._reached(-1)
                await trio.sleep(pause_s)

    async def _run_process(self) -> None:
        command = [sys.executable, "-P", "-m", history_process.__name__]
        process = await trio.lowlevel.open_process(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert process.stdin
        assert process.stdout
        try:
            async with process.stdin, process.stdout, trio.open_nursery() as nursery:
                nursery.start_soon(self._tell, process.stdin)
                await self._listen(process.stdout)
                nursery.cancel_scope.cancel()
        finally:
            process.kill()
            with trio.CancelScope(shield=True):
                await process.wait()

    async def _tell(self, pipe: trio.abc.SendStream) -> None:
        told, is_paused = 0, False
        with contextlib.suppress(trio.BrokenResourceError):
            await pipe.send_all(pickle.dumps(tuple(self._job)))
            while True:
                is_last, step = self._is_finishing, max(self._last_step() or 0, self._highest_step)
                if self._should_pause() != is_paused:
                    is_paused = not is_paused
                    await pipe.send_all(b"%d\n" % (PAUSE if is_paused else RESUME))
                if step > told:
                    told, is_synced = step, trio.Event()
                    self.gate.when_open(is_synced.set)
                    await is_synced.wait()
                    await pipe.send_all(b"%d\n" % step)
                if is_last:
                    return await pipe.send_all(b"%d\n" % FINISH)
                await self._due.wait()
        return None

    async def _listen(self, pipe: trio.abc.ReceiveStream) -> None:
        rest = b""
        async for data in pipe:
            *lines, rest = (rest + data).split(b"\n")
            for fields in map(orjson.loads, lines):
                if "step" in fields:
                    self._reached(fields["step"])
                else:
                    log.log(fields["level"], "%s", fields["text"])
