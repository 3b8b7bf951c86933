"""Hands each of a client's commands to the part of the core that runs it."""

from collections.abc import Callable

from matcher.engine.engine import Engine
from matcher.engine.feed import day
from matcher.reporting import poison, queries
from matcher.reporting.admin import Admin
from matcher.reporting.adoption import Adoption
from matcher.reporting.links import Client, Link
from matcher.reporting.order_entry import OrderEntry, forbidden
from matcher.reporting.poison import Suspects
from matcher.reporting.report_router import ReportRouter
from matcher.reporting.sessions import Sessions
from matcher.reporting.stateless import StatelessEntry
from protocol.errors import RefusalError
from protocol.model import commands
from protocol.model.command_rows import client_of, from_row, orders_of
from protocol.model.commands import AnyCommand, Connect, Disconnect, Logon, Probe
from protocol.model.messages import (
    EXECUTIONS,
    FEED_ACK,
    HISTORY,
    Executions,
    FeedAck,
    HistoryPage,
    Logout,
)
from protocol.model.order_commands import Amend, Cancel, Place
from protocol.model.refusals import refusal_of
from protocol.model.reports import FOUND

AnswerHistory = Callable[[Client, commands.QueryHistory], HistoryPage]


def _no_history(client: Client, query: commands.QueryHistory) -> HistoryPage:
    raise RefusalError("NO_HISTORY", "history.enabled is off on this exchange")


class CommandRunner:
    def __init__(
        self,
        engine: Engine,
        router: ReportRouter,
        order_entry: OrderEntry,
        admin: Admin,
        sessions: Sessions,
        adoption: Adoption,
    ) -> None:
        self.commands_run = 0
        self.suspects = Suspects()
        self.answer_history: AnswerHistory = _no_history
        self._engine = engine
        self._router = router
        self._order_entry = order_entry
        self._admin = admin
        self._sessions = sessions
        self._adoption = adoption
        self._stateless = StatelessEntry(engine, order_entry)

    def run(self, link: Link, command: AnyCommand) -> bool:
        """False if it is unfinished, and must be run again."""
        self.commands_run += 1
        client = link.clients.get(client_of(command))
        if self.suspects.all and self.suspects.refuses(command):
            self._refuse_poison(link, client, command)
        elif client is None:
            if isinstance(command, Connect):
                self._sessions.connect(Client(link, command))
        elif client.owner and isinstance(command, Place):
            self._order_entry.place(client, command)
        elif client.owner and isinstance(command, (Cancel, Amend)):
            self._order_entry.change(client, command)
        elif isinstance(command, Disconnect):
            self._sessions.disconnect([client], link.reports_after(command.delivered))
        elif client.owner and isinstance(command, commands.CancelAll):
            return self._order_entry.cancel_all(client, command)
        elif client.owner:
            try:
                if isinstance(command, commands.StatelessCommand):
                    return self._stateless.run(client, command)
                self._run_rare(client, command)
            except RefusalError as error:
                client.outbox.append(refusal_of(command, error.code, error.message))
        return True

    def read(self, client: Client, query: AnyCommand, time_ms: int) -> None:
        """Changes nothing."""
        suspect = self.suspects.find(query)
        try:
            if suspect is not None and suspect.is_poison():
                self.suspects.refused_count += 1
                raise RefusalError(poison.REFUSAL.code, poison.REFUSAL.message)
            if isinstance(query, commands.QueryHistory):
                client.answer(HISTORY, self.answer_history(client, query), query.msg_id)
                return
            if isinstance(query, commands.FindOrder | commands.CheckOrder):
                self._stateless.run(client, query)
                return
            request = self._found(client, query) if isinstance(query, Probe) else query
            queries.answer(self._engine, self._order_entry, client, request, time_ms)
        except RefusalError as error:
            client.outbox.append(refusal_of(query, error.code, error.message))

    def _run_rare(self, client: Client, command: AnyCommand) -> None:
        if isinstance(command, Amend | Cancel):
            self._order_entry.change(client, command)
        elif isinstance(command, commands.PlacePair):
            self._order_entry.place_pair(client, command)
        elif isinstance(command, commands.Replace):
            self._order_entry.replace(client, command)
        elif isinstance(command, Probe):
            self._run_rare(client, self._found(client, command))
        elif isinstance(command, commands.FeedBatch | commands.FeedStart):
            self._feed(client, command)
        elif isinstance(command, commands.AdminCommand):
            self._admin.run(client, command)
        elif isinstance(command, commands.AckReports):
            self._router.release(self._router.recipients[client.owner], command.seq)
        elif isinstance(command, commands.Echo):
            client.answer(command.msg_type, command.fields(), command.msg_id)
        elif isinstance(command, commands.RefuseOrder):
            self._order_entry.refuse(client, command)
        elif isinstance(command, commands.Adopt):
            self._adoption.claim(client, command)
        elif isinstance(command, commands.DropCopy):
            self._copy(client, command)
        elif isinstance(command, Logon) and command.session:
            self._sessions.log_on(client, command)
        elif isinstance(command, commands.EndSession):
            self._sessions.end(client, command.msg_id)
        elif not isinstance(command, Connect):
            queries.answer(
                self._engine, self._order_entry, client, command, self._engine.store.now_ms
            )

    def _copy(self, client: Client, command: commands.DropCopy) -> None:
        if not client.may_act_for(command.user):
            raise forbidden(command.user)
        self._order_entry.drop_copies.start(client, command.user)
        client.answer(EXECUTIONS, Executions([], True), command.msg_id)

    def _found(self, client: Client, probe: Probe) -> AnyCommand:
        self._order_entry.find(client, probe.request.order_id, probe.request.user)
        client.answer(FOUND, {}, probe.msg_id)
        return from_row(probe.request)

    def _refuse_poison(self, link: Link, client: Client | None, command: AnyCommand) -> None:
        code, message = poison.REFUSAL.code, poison.REFUSAL.message
        if isinstance(command, Connect):
            self._sessions.log_out(Client(link, command), Logout(code, message))
        if client is None or not client.owner:
            return
        if orders := orders_of(command):
            for order in orders:
                refused = commands.RefuseOrder(0, order.msg_id, order.order_id, code, message)
                self._order_entry.refuse(client, refused)
        elif isinstance(command, Logon | commands.EndSession | Disconnect):
            # Ending a session cancels its orders, which may be just what crashed.
            self._router.recipients[client.owner].cancel_on_disconnect = False
            self._sessions.log_out(client, Logout(code, message), command.msg_id)
            if isinstance(command, Disconnect):
                del link.clients[client.number]
        elif isinstance(command, Cancel | Amend | commands.CancelAll | commands.AdminCommand):
            answer, client.canceled = refusal_of(command, code, message), 0
            self._router.send(client.owner, "", answer, command.msg_id)
        elif not isinstance(command, commands.AckReports | commands.Adopt):
            client.outbox.append(refusal_of(command, code, message))

    def _feed(self, client: Client, command: commands.FeedBatch | commands.FeedStart) -> None:
        if isinstance(command, commands.FeedStart):
            ack = self._start_feed(client, command)
        else:
            feed = day.apply(self._engine, command)
            ack = FeedAck(feed.date, feed.position, feed.digest)
            self.commands_run += len(command.actions)
        self._order_entry.report(self._engine.store.take_events())
        client.answer(FEED_ACK, ack, command.msg_id)

    def _start_feed(self, client: Client, command: commands.FeedStart) -> FeedAck:
        engine, symbol = self._engine, command.instrument.symbol
        owner = engine.assignment.shard_of(symbol)
        if command.redirect and owner != engine.shard:
            return FeedAck(0, 0, 0, shard=owner)
        listed = engine.markets.get(symbol)
        date_before = 0 if listed is None or listed.feed is None else listed.feed.date
        feed = day.start(engine, command)
        if command.restart or feed.date != date_before:
            action = self._order_entry.audit.note(client, "FEED_DAY", symbol, "", str(feed.date))
            action.midnight_ms = feed.midnight_ms
        rules = queries.describe(engine.market(symbol))
        ack = FeedAck(feed.date, feed.position, feed.digest, feed.earlier_dates, rules.upper_limit)
        ack.lower_limit, ack.cursor = rules.lower_limit, feed.cursor
        ack.clock_ms = feed.clock_ms - feed.midnight_ms
        return ack
