"""The matcher without its sockets: run what is waiting, journal it, and only then reply."""

import contextlib
import logging
import time
from collections.abc import Callable
from typing import Final, NoReturn

from msgspec.structs import replace

from matcher.engine import revisions
from matcher.history.queries import HistoryQueries
from matcher.reporting.links import Link
from matcher.service.attachment import Attachment, LinkTransport
from matcher.service.journal_writer import JournalWriter
from matcher.service.scheduler import Scheduler
from matcher.service.stepper import Stepper
from matcher.steps import Configure, Crashed, Entry, LinkClosed, LinkDown, LinkUp, SetClock, Step
from matcher.storage import startup
from matcher.storage.base import Storage
from matcher.storage.running import Running
from protocol.errors import OperatingError, RefusalError
from protocol.limits import CHUNK, LINK_GRACE_S, LINK_OUTBOX_REPORTS
from protocol.metrics import Histogram
from protocol.model.commands import Disconnect
from protocol.output_gate import OutputGate
from protocol.wire.link import VERSION, Hello
from protocol.wire.link_requests import Submission

log = logging.getLogger(__name__)
Halt = Callable[[BaseException], NoReturn]
_ALL: Final = 2**30


class Matcher:
    def __init__(
        self,
        storage: Storage,
        wanted: Configure,
        time_ms: int,
        halt: Halt,
        clock: Callable[[], float] = time.perf_counter,
        history: HistoryQueries | None = None,
    ) -> None:
        """`halt` ends the process on the spot, as it does if the settings cannot apply."""
        self.storage = storage
        self.core = storage.core
        self.matching_latency = Histogram()
        self.gate = OutputGate()  # all that leaves the process must pass it
        self._writer = JournalWriter(storage.journal, self.gate)
        self.journal_latency = self._writer.latency
        self.overlap_commands = 256  # the smallest step whose sync is worth another thread
        self.attachments: dict[str, Attachment] = {}
        self.pending: list[Entry] = []
        self._halt = halt
        self._clock = clock
        self._stuck_since_s: dict[tuple[str, int], float] = {}
        self._refusals_logged = self.core.runner.suspects.refused_count = 0
        self._running = Running(storage.disk)
        self._stepper = Stepper(
            self.core, self.attachments, self._running, self.gate, clock, history
        )
        self.core.order_entry.audit.is_on = True
        self._scheduler = Scheduler(self.core.engine)
        self._has_started = False  # until then only the start's own entries run
        engine, wanted = self.core.engine, replace(wanted, revision=revisions.LATEST)
        first = startup.first_entries(engine, wanted, time_ms, storage.settings.reset_clock)
        if (command := self._running.command()) is not None:
            self._running.clear()
            log.warning("the last run ended while it ran %.300r", command)
            self.pending = [Crashed(command, time_ms)]
            self.commit(0)  # a step of its own, in case the next is what crashes
        self.pending = first
        self.commit(time_ms)
        self._has_started = True

    def attach(self, hello: Hello, transport: LinkTransport) -> Attachment:
        """Raises RefusalError if the link cannot go on from where the gateway stands."""
        if hello.version != VERSION:
            raise RefusalError(
                "BAD_MESSAGE",
                f"this gateway has link version {hello.version} and the matcher {VERSION}: "
                "run the same release of both",
            )
        link = self.core.links.get(hello.link)
        if LinkClosed(hello.link) in self.pending or not _can_resume(hello, link):
            if link and hello.epoch:
                self.pending.append(LinkClosed(link.id))
            raise RefusalError("LINK_LOST", "the matcher cannot resume this gateway's link")
        if replaced := self.attachments.get(hello.link):
            replaced.transport.drop("the gateway connected again")
        attachment = self.attachments[hello.link] = Attachment(hello, link, transport)
        self.pending.append(LinkUp(hello.link, hello.name))
        self._stepper.queue.unpause()
        return attachment

    def detach(self, attachment: Attachment) -> None:
        if self.attachments.get(attachment.link) is attachment:
            del self.attachments[attachment.link]
            self.pending.append(LinkDown(attachment.link, attachment.most_sent()))
            self._stepper.queue.unpause()

    def receive(self, attachment: Attachment, submission: Submission) -> None:
        if self.attachments.get(attachment.link) is not attachment:
            return
        queue, now_s = self._stepper.queue, self._clock()
        for requests in submission.requests:
            if requests.commands:
                queue.add(attachment, requests, now_s)
                if type(last := requests.commands[-1]) is Disconnect:
                    attachment.closing[requests.client] = last.delivered
        attachment.confirm(submission.received)
        attachment.owes_reply |= submission.wants_reply
        queue.unpause()

    def unpause(self) -> None:
        """What waits for the history is looked at again in the next commit."""
        self._stepper.queue.unpause()

    def next_due_ms(self) -> int:
        """When the clock alone will next change something."""
        expiries, due_ms = self.core.engine.store.expiries, self._scheduler.due_ms
        return min(due_ms, expiries.peekitem(0)[0][0]) if expiries else due_ms

    def set_clock_back(self, time_ms: int) -> None:
        self.pending.append(SetClock(time_ms))
        self.commit(time_ms)
        self._scheduler = Scheduler(self.core.engine)

    def has_work(self) -> bool:
        """Whether the last commit left any for the next."""
        return self._stepper.queue.has_ready() or bool(self.pending)

    def expire_links(self, now_s: float) -> None:
        """Gives up on the gateways that have been away, or confirmed nothing, for too long."""
        stuck = [
            (link.id, link.forgotten)
            for link in self.core.links.values()
            if link.id not in self.attachments or len(link.outbox) > LINK_OUTBOX_REPORTS
        ]
        self._stuck_since_s = {key: self._stuck_since_s.get(key, now_s) for key in stuck}
        for (link_id, _), since_s in self._stuck_since_s.items():
            if now_s - since_s >= LINK_GRACE_S:
                self.pending.append(LinkClosed(link_id))

    def commit(self, time_ms: int, start_sync: Callable[[], None] | None = None) -> None:
        """The only way in which the core changes. It never raises: it succeeds, or halts.

        After any exception memory may be ahead of the journal, and a caller could catch it.
        If it calls `start_sync`, the gate stays closed until `settle`, or the next step's end.
        """
        try:
            self._run_and_journal(time_ms, start_sync)
            self._reply()
        except BaseException as error:
            try:
                self._journal_the_crash(time_ms)
            finally:
                self._halt(error)

    def settle(self) -> None:
        """Waits for the last step's sync, and sends what was held. It succeeds, or halts."""
        try:
            self._writer.settle()
        except BaseException as error:
            self._halt(error)

    def stop_overlapping(self) -> None:
        """From now on nothing is held between steps, so a connection may be closed."""
        self.overlap_commands = _ALL
        self.settle()

    def _run_and_journal(self, time_ms: int, start_sync: Callable[[], None] | None) -> None:
        stepper, runner, audit = self._stepper, self.core.runner, self.core.order_entry.audit
        # The schedule comes first, so that no order is judged by a phase that has already ended.
        entries = (self._scheduler.due(time_ms) if self._has_started else []) + self.pending
        self.pending = []
        if entries or (stepper.queue.has_ready() and stepper.queue.next_is_slow()):
            self._writer.settle()  # or the last step's replies would wait for an auction, say
        commands_before, started_s = runner.commands_run, time.perf_counter()
        # Running comes first so that a command which crashes never enters the journal.
        stepper.begin(time_ms, entries, self.storage.journal.needs_heartbeat())
        coding_s = self._serve() if self._has_started else 0.0
        step = stepper.end()
        if runner.suspects.refused_count > self._refusals_logged:
            self._log_refusals()
        if step is None:
            return
        ran_s, count = time.perf_counter() - started_s, runner.commands_run - commands_before
        # After a long step the next may be as long, and these replies would wait for its end.
        overlaps = count >= self.overlap_commands and stepper.is_keeping_up()
        if stepper.order_log or audit.has_any():
            overlaps = False  # the log has no gate
        self._writer.write(step, ran_s, start_sync if overlaps else None)
        if count:
            self.matching_latency.observe((ran_s - coding_s) / count, count)
        if stepper.order_log:
            stepper.order_log.write()
        if audit.has_any():
            for action in audit.take():
                log.info("%s", action.describe())

    def _serve(self) -> float:
        """A chunk at a time, from bytes to bytes. Gives the time spent on decoding and encoding."""
        stepper, coding_s = self._stepper, 0.0
        stepper.serve()
        while any(each.read_more is not None for each in self.attachments.values()):
            began_s, most = time.perf_counter(), CHUNK if stepper.is_keeping_up() else _ALL
            if self.storage.journal.is_settled():
                self._writer.settle()
            for attachment in list(self.attachments.values()):
                if link := self.core.links.get(attachment.link):
                    attachment.reply(link)
                if (read_more := attachment.read_more) is not None:
                    attachment.read_more = None
                    read_more(most)
            coding_s += time.perf_counter() - began_s
            stepper.serve()
        return coding_s

    def _reply(self) -> None:
        for attachment in list(self.attachments.values()):
            if link := self.core.links.get(attachment.link):
                attachment.reply(link)
            else:
                self.detach(attachment)
                attachment.transport.drop("the link was closed")

    def _journal_the_crash(self, time_ms: int) -> None:
        """Now, so that a standby learns of it. If this fails too, the next start does it."""
        self.core.engine.store.take_events()  # they may be what has filled the memory
        journal = self.storage.journal
        with contextlib.suppress(OperatingError):
            self._writer.settle()  # the step before is still owed its replies
            if (command := self._running.command()) is not None:
                log.error("the matcher crashed while it ran %.300r", command)
                journal.append(Step(0, [Crashed(command, time_ms)]))
                journal.settle()
                self._running.clear()

    def _log_refusals(self) -> None:
        suspects = self.core.runner.suspects
        self._refusals_logged = suspects.refused_count
        poison = [each.command for each in suspects.all if each.is_poison()]
        log.error("POISON_REQUEST: refused what has crashed the matcher twice: %.900r", poison)


def _can_resume(hello: Hello, link: Link | None) -> bool:
    if link is None or not hello.epoch:
        # What it has sent before may have run, under a link that has since been closed.
        return not (hello.epoch or hello.received or (link and link.reports_made()))
    return hello.epoch == link.epoch and link.forgotten <= hello.received <= link.reports_made()
