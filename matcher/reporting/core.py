"""All of the matcher's durable state, and the journal's entries that change it.

A replay applies whole steps. The running matcher makes each step as it goes: `begin`, then any
number of `enter` and `run`, then `end`.
"""

from typing import Final

from matcher import steps
from matcher.engine import listing, phases, revisions
from matcher.engine.engine import Engine
from matcher.engine.events import Event
from matcher.engine.user_limits import UserLimitTable
from matcher.reporting.admin import Admin
from matcher.reporting.adoption import Adoption
from matcher.reporting.command_runner import CommandRunner
from matcher.reporting.links import UP, Client, Link
from matcher.reporting.order_entry import OrderEntry
from matcher.reporting.report_router import ReportRouter
from matcher.reporting.session_table import SessionTable
from matcher.reporting.sessions import Sessions
from matcher.reporting.turn_timer import TurnTimer
from protocol.limits import LINK_OUTBOX_REPORTS, EngineLimits
from protocol.model.command_rows import client_of, from_row
from protocol.model.commands import AnyCommand, Connect, Disconnect, SetPhase
from protocol.model.order_commands import Cancel, Place
from protocol.model.reports import Done, Report

_PREFETCHED: Final = 32
_FEW_TRADES: Final = 4


class Core:
    def __init__(self) -> None:
        self.steps = 0
        self.links: dict[str, Link] = {}
        self.engine = Engine()
        store = self.engine.store
        store.set_limits(EngineLimits(), revisions.FIRST)
        self.router = ReportRouter(store)
        self.adoption = Adoption(store, self.router)
        self.order_entry = OrderEntry(self.engine, self.router, self.adoption)
        self.admin = Admin(self.engine, self.router, self.order_entry)
        self.session_table = SessionTable(store, self.router)
        self.sessions = Sessions(self.session_table, self.adoption, self.router, self.order_entry)
        self.runner = CommandRunner(
            self.engine, self.router, self.order_entry, self.admin, self.sessions, self.adoption
        )

    def apply(self, step: steps.Step) -> None:
        """The reports are left in the links' outboxes."""
        self.begin(step.time_ms)
        for entry in step.entries:
            self.enter(entry)
        self.end()

    def events_of(self, step: steps.Step) -> list[Event]:
        """Applies it, and gives what the engine did."""
        events: list[Event] = []
        self.order_entry.events = events
        self.apply(step)
        self.order_entry.events = None
        return events

    def has_timer_due(self, time_ms: int) -> bool:
        return self.engine.has_expiry_by(time_ms) or self.session_table.due(time_ms) is not None

    def begin(self, time_ms: int) -> None:
        self.steps += 1
        self.order_entry.report(self.engine.advance(time_ms))
        if self.runner.suspects.all:
            self.runner.suspects.forget_old(self.engine.store.now_ms)

    def end(self) -> None:
        if self.engine.store.revision < 2:
            for link in list(self.links.values()):
                if len(link.outbox) > LINK_OUTBOX_REPORTS:
                    self._close(link)
        self.session_table.expire()
        self.router.enforce_limit()

    def enter(self, entry: steps.Entry) -> None:
        engine = self.engine
        if isinstance(entry, steps.Restart):
            for each in self.links.values():
                if each.down_after == UP:
                    each.down_after = each.reports_made()
            self.session_table.restart_timers()
        elif isinstance(entry, steps.Configure):
            self._configure(entry)
        elif isinstance(entry, steps.SetClock):
            engine.set_clock(entry.time_ms)
        elif isinstance(entry, steps.Scheduled):
            self._follow_schedule(entry)
        elif isinstance(entry, steps.RunStops):
            self._halt_if_poison(entry)
            self.order_entry.report(engine.run_stops(entry.symbol))
        elif isinstance(entry, steps.SnapshotDone):
            self.admin.snapshot_done(entry.askers, entry.step, entry.problem)
        elif isinstance(entry, steps.Crashed):
            self.runner.suspects.add_crash(entry.command, entry.time_ms)
        elif isinstance(entry, steps.Cleared):
            self.runner.suspects.refuses(from_row(entry.command))
        elif isinstance(entry, steps.LinkUp):
            self._bring_up(entry)
        elif (link := self.links.get(entry.link)) is not None:
            self._enter_on_link(link, entry)

    def run(
        self, link: Link, commands: list[AnyCommand], first: int, timer: TurnTimer | None
    ) -> tuple[int, int]:
        """One client's turn. Gives the index after the last that it finished, and that it began."""
        at, unfinished, was_quick, store = first, 0, False, self.engine.store
        while at < len(commands) and (timer is None or timer.may_start(at, was_quick)):
            if at % _PREFETCHED == 1:  # not for a lone command
                store.orders.prefetch(_order_ids(commands[at : at + _PREFETCHED]))
            command, trades = commands[at], store.last_trade
            if not self.runner.run(link, command):
                unfinished = 1
                break
            was_quick = store.last_trade - trades <= _FEW_TRADES and _is_plain(command)
            at += 1
        if at > first:
            link.outbox.append(Done(at - first).to(client_of(commands[first])))
        return at, at + unfinished

    def read(
        self,
        link: Link,
        reader: Connect,
        queries: list[AnyCommand],
        first: int,
        timer: TurnTimer,
        time_ms: int,
    ) -> tuple[int, list[Report]]:
        """A turn that changes nothing. Gives the index after the last query, and the answers."""
        known, client = link.clients.get(reader.client), Client(link, reader)
        client.outbox = []
        at = first
        while at < len(queries) and timer.may_start(at, False):
            if known is None or known.owner:
                self.runner.read(client, queries[at], max(time_ms, self.engine.store.now_ms))
            at += 1
        client.outbox.append(Done(at - first).to(client.number))
        return at, client.outbox

    def _configure(self, entry: steps.Configure) -> None:
        engine = self.engine
        engine.store.set_limits(entry.limits, entry.revision)
        engine.store.user_limits = UserLimitTable(entry.users)
        listing.assign(engine, entry.shard, entry.assignment)
        listing.configure(engine, entry.instruments, entry.funded)
        self.order_entry.report(engine.store.take_events())
        self.session_table.restart_timers()

    def _follow_schedule(self, entry: steps.Scheduled) -> None:
        self._halt_if_poison(entry)
        store, market = self.engine.store, self.engine.market(entry.symbol)
        phase, day_began_ms = market.unhalted_phase, market.day_began_ms
        phases.follow_schedule(
            store, market, entry.phase, entry.cancels_allowed, entry.day_began_ms
        )
        self.order_entry.report(store.take_events())
        audit = self.order_entry.audit
        if 0 < day_began_ms < market.day_began_ms:
            audit.note("the schedule", "DAY_ROLL", market.symbol)
        if phase != market.unhalted_phase:
            audit.note("the schedule", "PHASE", market.symbol, detail=market.unhalted_phase)

    def _enter_on_link(self, link: Link, entry: steps.LinkEntry) -> None:
        if isinstance(entry, steps.Turn):
            self.run(link, [from_row(row) for row in entry.commands], 0, None)
        elif isinstance(entry, steps.Confirmed):
            for number, delivered in entry.closing:
                if (client := link.clients.get(number)) is not None:
                    client.keep_undelivered(delivered)
            link.forget(entry.received)
        elif isinstance(entry, steps.LinkBatch):
            self._run_batch(link, entry.batch)
        elif isinstance(entry, steps.LinkDown):
            link.down_after = entry.sent
        else:
            self._close(link)

    def _halt_if_poison(self, entry: steps.Scheduled | steps.RunStops) -> None:
        """Nobody can be refused, but a halted market runs no auction and no stop."""
        market = self.engine.markets.get(entry.symbol)
        if self.runner.suspects.refuses(as_command(entry)) and market is not None:
            market.set_phase(market.unhalted_phase, halted=True)
            self.engine.store.announce(market)
            self.order_entry.audit.note(
                "the matcher", "HALT", market.symbol, "", "it crashed twice"
            )

    def _bring_up(self, entry: steps.LinkUp) -> None:
        if entry.link not in self.links:
            # The gateway has been started again, so the clients of its last run are gone.
            for link in list(self.links.values()):
                if link.name == entry.name and link.down_after != UP:
                    self._close(link)
            epoch = self.steps if self.engine.store.revision >= 2 else 0
            self.links[entry.link] = Link(entry.link, entry.name, epoch)
        self.links[entry.link].down_after = UP

    def _close(self, link: Link) -> None:
        unsent = [] if link.down_after == UP else link.reports_after(link.down_after)
        self.sessions.disconnect(list(link.clients.values()), unsent)
        del self.links[link.id]

    def _run_batch(self, link: Link, batch: steps.Batch) -> None:
        # A batch that was sent again has run already.
        if batch.number != link.applied + 1:
            return
        link.applied += 1
        if not any(type(command) is Disconnect for command in batch.commands):
            link.forget(batch.received)
        for command in batch.commands:
            self.runner.run(link, from_row(command))
        link.forget(batch.received)


def as_command(entry: steps.Scheduled | steps.RunStops) -> SetPhase:
    """What is blamed if the matcher dies in work that no client asked for."""
    phase = entry.phase if isinstance(entry, steps.Scheduled) else "CONTINUOUS"
    return SetPhase(0, "", entry.symbol, phase or "CONTINUOUS")


def _order_ids(commands: list[AnyCommand]) -> list[str]:
    return [each.order_id for each in commands if isinstance(each, (Place, Cancel))]


def _is_plain(command: AnyCommand) -> bool:
    """Whether its work does not depend on the size of the book, apart from its trades."""
    return (
        command.instructions is None if isinstance(command, Place) else isinstance(command, Cancel)
    )
