"""The matcher's one loop. Every other task only queues work for it, or reads between its rounds."""

import contextlib
import time
from collections.abc import Callable

import trio

from matcher.service.clock_watch import ClockWatch
from matcher.service.matcher import Matcher
from matcher.service.transports import LocalTransport
from protocol.net.clock import wall_ms
from protocol.net.wakeup import Wakeup

_TICK_S = 0.1
# A new client needs several passes of the event loop to be accepted and read.
_PASSES_BETWEEN_ROUNDS = 8


class Loop:
    def __init__(
        self, matcher: Matcher, own_ports: list[LocalTransport], publish: Callable[[], None]
    ) -> None:
        self.clock_watch = ClockWatch()
        self.on_round: Callable[[int], None] = lambda commands: None
        self._matcher = matcher
        self._own_ports = own_ports
        self._publish = publish
        self._work = Wakeup()
        self._busy_until_s = 0.0

    def round(self) -> None:
        """It never awaits, so every other task finds the core between two steps."""
        runner = self._matcher.core.runner
        began_s, commands_before = time.perf_counter(), runner.commands_run
        for port in self._own_ports:  # a gateway's requests were queued as they arrived
            port.forward()
        self._matcher.commit(wall_ms(), self._start_sync)  # runs them, journals them, and replies
        self._publish()
        self.on_round(runner.commands_run - commands_before)
        if self._matcher.has_work() or any(port.has_output() for port in self._own_ports):
            self._work.set()
        ended_s = time.perf_counter()
        self._busy_until_s = ended_s + (ended_s - began_s) / 2

    def wake(self) -> None:
        """The round comes after all that arrives in this pass, so that it shares one sync."""
        self._work.set()

    def round_or_wake(self) -> None:
        """At once if the matcher is mostly idle."""
        if time.perf_counter() < self._busy_until_s:
            self._work.set()
        else:
            self.round()

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._keep_time)
            nursery.start_soon(self._sync_forever)
            while True:
                await self._work.wait()
                self.round()
                for _ in range(_PASSES_BETWEEN_ROUNDS if self._matcher.has_work() else 0):
                    await trio.lowlevel.checkpoint()

    def _start_sync(self) -> None:
        """The next step runs meanwhile. If the sync fails, `settle` finds that out."""
        matcher, token = self._matcher, trio.lowlevel.current_trio_token()
        step = matcher.core.steps

        def settle_if_last() -> None:
            if matcher.core.steps == step:
                matcher.settle()

        def deliver(outcome: object) -> None:
            if matcher.core.steps == step:
                with contextlib.suppress(trio.RunFinishedError):
                    token.run_sync_soon(settle_if_last)

        trio.lowlevel.start_thread_soon(matcher.storage.journal.sync, deliver, "journal sync")

    async def _keep_time(self) -> None:
        """Schedules, expiries and the lease need a round even when nobody asks for anything."""
        while True:
            await trio.sleep(_TICK_S)
            self._matcher.expire_links(trio.current_time())
            self.clock_watch.check()
            self._work.set()

    async def _sync_forever(self) -> None:
        """For `sync = "write"`."""
        journal = self._matcher.storage.journal
        while True:
            await trio.sleep(_TICK_S)
            if journal.needs_sync():
                await trio.to_thread.run_sync(journal.sync)
