"""Makes one step: runs what is waiting on the core, and notes each change as an entry."""

import functools
from collections.abc import Callable

from msgspec import Raw

from matcher import steps
from matcher.history.queries import HistoryQueries
from matcher.reporting.core import Core, as_command
from matcher.reporting.links import Link
from matcher.reporting.turn_timer import TurnTimer
from matcher.service.attachment import Attachment
from matcher.service.fair_queue import Backlog, FairQueue
from matcher.service.order_log import if_wanted
from matcher.storage.packing import pack
from matcher.storage.running import Running
from protocol.limits import LINK_CONFIRM_REPORTS, STEP_S, TURN_S
from protocol.model.command_rows import to_row
from protocol.model.commands import Disconnect, QueryHistory
from protocol.model.order_commands import OrderCommand
from protocol.output_gate import OutputGate
from protocol.wire.link_requests import Requests


class Stepper:
    def __init__(
        self,
        core: Core,
        attachments: dict[str, Attachment],
        running: Running,
        gate: OutputGate,
        clock: Callable[[], float],
        history: HistoryQueries | None,
    ) -> None:
        self.queue = FairQueue()
        self.order_log = if_wanted(core.order_entry, clock)
        self._core = core
        self._attachments = attachments
        self._running = running
        self._gate = gate
        self._clock = clock
        self._history = history
        self._timer = TurnTimer(clock, running.position)
        self._time_ms = 0
        self._entries: list[steps.Entry | steps.PackedTurn] = []
        self._has_begun = False
        self._has_served = False
        self._began_s = 0.0

    def begin(self, time_ms: int, entries: list[steps.Entry], always: bool) -> None:
        """Then come any number of `serve`, and `end`."""
        self._time_ms, self._entries, self._has_begun = time_ms, [], False
        self._began_s, self._has_served = self._clock(), False
        if always or self._core.has_timer_due(time_ms) or self._has_much_to_forget():
            self._begin()
        for entry in entries:
            self._enter(entry)

    def serve(self) -> None:
        """Runs what is queued, as far as one step may."""
        queue, cascades = self.queue, self._core.engine.store.cascades
        if self._has_begun:
            self._enter_confirmations()
        now_s = self._clock()
        while True:
            for symbol in sorted(cascades) if cascades else ():
                queue.add_stops(symbol, now_s)
            if not queue.has_ready():
                return
            # The replies that are ready must not wait for a slow command.
            if self._has_served and (now_s > self._began_s + STEP_S or queue.next_is_slow()):
                return
            backlog = queue.take()
            if self._must_wait(backlog) or self._awaits_history(backlog, now_s):
                queue.pause(backlog)
                continue
            began_s, has_more, self._has_served = now_s, self._take_turn(backlog, now_s), True
            now_s = self._clock()
            queue.served(backlog, has_more, began_s, now_s)

    def is_keeping_up(self) -> bool:
        """Whether what is not yet queued would still have its turn in this step."""
        return not self.queue.has_ready() and self._clock() < self._began_s + STEP_S / 2

    def end(self) -> steps.NewStep | None:
        """None if nothing has changed. Otherwise the gate has been closed for it."""
        if not self._has_begun:
            return None
        self._core.end()
        return steps.NewStep(self._time_ms, self._entries)

    def _begin(self) -> None:
        if self._has_begun:
            return
        self._has_begun = True
        self._gate.close()
        self._core.begin(self._time_ms)
        self._enter_confirmations()

    def _enter_confirmations(self) -> None:
        """One is not worth a write of its own, so it waits for a step."""
        for attachment in self._attachments.values():
            link = self._core.links.get(attachment.link)
            if link is not None and attachment.confirmed > link.forgotten:
                closing = tuple(attachment.closing.items())
                self._enter(steps.Confirmed(link.id, attachment.confirmed, closing))

    def _has_much_to_forget(self) -> bool:
        for attachment in self._attachments.values():
            link = self._core.links.get(attachment.link)
            if link is not None and attachment.confirmed - link.forgotten >= LINK_CONFIRM_REPORTS:
                return True
        return False

    def _enter(self, entry: steps.Entry) -> None:
        self._begin()
        if isinstance(entry, steps.Scheduled | steps.RunStops):
            self._running.load([as_command(entry)])
            self._running.position[0] = 1
        self._core.enter(entry)
        self._running.clear()
        self._entries.append(entry)

    def _must_wait(self, backlog: Backlog) -> bool:
        """Reports that queue on a link would hold up every client behind it."""
        own = backlog.attachment
        if own is not None:
            return self._is_congested(own)
        return any(self._is_congested(each) for each in self._attachments.values())

    def _awaits_history(self, backlog: Backlog, now_s: float) -> bool:
        history = self._history
        if history is None or backlog.attachment is None:
            return False
        query = backlog.waiting[0][2].commands[0]
        if isinstance(query, OrderCommand) or not isinstance(query, QueryHistory):
            return False
        if backlog.history_step < 0:
            is_older_page = query.cursor is not None and not query.oldest_first
            backlog.history_step = 0 if is_older_page else self._core.steps
            backlog.history_asked_s = now_s
        if history.must_wait(backlog.history_step, now_s - backlog.history_asked_s):
            return True
        self._core.runner.answer_history = functools.partial(history.answer, backlog.history_step)
        backlog.history_step = -1
        return False

    def _is_congested(self, attachment: Attachment) -> bool:
        link = self._link_of(attachment)
        return link is not None and attachment.is_congested(link)

    def _link_of(self, attachment: Attachment) -> Link | None:
        is_current = self._attachments.get(attachment.link) is attachment
        return self._core.links.get(attachment.link) if is_current else None

    def _take_turn(self, backlog: Backlog, now_s: float) -> bool:
        """Whether it has more. What an earlier connection left is dropped, to be sent again."""
        attachment = backlog.attachment
        if attachment is None:
            self._enter(steps.RunStops(backlog.symbol))
            return backlog.symbol in self._core.engine.store.cascades
        link = self._link_of(attachment)
        if link is None:
            return False
        arrived_s, _, requests = backlog.waiting[0]
        self._running.load(requests.commands)
        self._timer.position = self._running.position
        self._timer.begin(backlog.first, now_s + TURN_S)
        first, backlog.first = backlog.first, self._run(attachment, link, requests, backlog.first)
        self._running.clear()
        if self.order_log is not None:
            self.order_log.note(requests.commands[first : backlog.first], arrived_s)
        if backlog.first == len(requests.commands):
            backlog.first = 0
            backlog.waiting.popleft()
            if type(requests.commands[-1]) is Disconnect:
                attachment.closing.pop(requests.client, None)
        return len(backlog.waiting) > 0

    def _run(self, attachment: Attachment, link: Link, requests: Requests, first: int) -> int:
        core, commands, reader = self._core, requests.commands, requests.reader
        if reader is None:
            self._begin()
            done, begun = core.run(link, commands, first, self._timer)
            is_whole = begun - first == len(commands)
            packed = self._running.packed if is_whole else pack(commands[first:begun])
            self._entries.append(steps.PackedTurn(link.id, Raw(packed)))
            return done
        done, answers = core.read(link, reader, commands, first, self._timer, self._time_ms)
        self._running.clear()
        attachment.add_answers(link, answers)
        suspects = core.runner.suspects
        for query in commands[first:done] if suspects.all else []:
            suspect = suspects.find(query)
            if suspect is not None and not suspect.is_poison():
                self._enter(steps.Cleared(to_row(query)))
        return done
