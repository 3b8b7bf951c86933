"""Drives one logged-on connection. Each turn reads, then saves, and only then sends."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import trio

from gateway.fronts.fix import limits
from gateway.fronts.fix.application import Trading
from gateway.fronts.fix.clock import machine_ms
from gateway.fronts.fix.counterparty import Counterparty
from gateway.fronts.fix.counts import Counts
from gateway.fronts.fix.market_data.subscriptions import Subscriptions
from gateway.fronts.fix.message_log import MessageLog
from gateway.fronts.fix.orders.executions import Executions
from gateway.fronts.fix.orders.matcher_session import MatcherSession
from gateway.fronts.fix.orders.replies import Replies
from gateway.fronts.fix.orders.requests import Requests
from gateway.fronts.fix.session.outbox import Outbox, Resend
from gateway.fronts.fix.session.session import CLOSED, Session
from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.reader import Reader
from marketdata.delivery.hub import Hub
from protocol.errors import RefusalError
from protocol.limits import ConnectionLimits
from protocol.model.access import Identity
from protocol.model.shards import Assignment
from protocol.net.clock import wall_ms
from protocol.net.connection import Connection
from protocol.net.tasks import running
from protocol.net.wakeup import Wakeup
from protocol.server.clients import Front

log = logging.getLogger(__name__)
_TICK_S = 0.1
# A client is not read while its unread messages fill this part of the backlog that it is allowed.
_PAUSE_FRACTION = 16


@dataclass(frozen=True)
class Shared:
    """What all of a gateway's FIX connections use."""

    comp_id: str
    front: Front
    forward: Callable[[], None]
    assignment: Assignment
    hub: Hub
    limits: ConnectionLimits
    counts: Counts
    log: MessageLog | None


class Conversation:
    def __init__(
        self,
        shared: Shared,
        party: Counterparty,
        identity: Identity,
        connection: Connection,
        reader: Reader,
    ) -> None:
        self.identity = identity
        self.connection = connection
        self.ended = trio.Event()
        self._shared = shared
        self._party = party
        self._reader = reader
        self._work = Wakeup()
        self._hunger = Wakeup()
        self._has_hung_up = False
        self._frame_due_s = float("inf")
        self._farewell = ""
        own, port, ledger = party.settings, shared.front.port, party.ledger
        self.outbox = Outbox(shared.comp_id, own.comp_id, party.numbers, shared.counts, shared.log)
        self._replies = Replies(self.outbox, ledger)
        self._set_time()
        self._matcher = MatcherSession(
            party.matcher_session,
            party.positions,
            own,
            shared.front,
            shared.assignment,
            ledger,
            Executions(ledger, self._replies, port),
            self._notify,
        )
        self._subscriptions = Subscriptions(
            shared.hub, connection, self.outbox, self._work.set, port.count_limit
        )
        user, allowed = own.default_user(), identity.allowed_users()
        requests = Requests(user, allowed, self.outbox, ledger, self._replies, self._matcher, port)
        trading = Trading(self.outbox, requests, self._matcher, self._subscriptions, port)
        self.session = Session(shared.comp_id, self.outbox, trading)

    def log_out(self, reason: str) -> None:
        """From any task."""
        self._farewell = reason
        self._work.set()

    async def run(self, logon: Message) -> None:
        """Raises OperatingError if the store fails."""
        self.connection.on_drained(self._shared.hub.wake)
        try:
            self._party.is_unsaved = True
            self.session.log_on(logon, self._party.settings.reset_on_logon)
            await self._commit()
            async with running(self._receive), running(self._tick):
                while self.session.state != CLOSED:
                    self._turn()
                    await self._commit()
                    if self.session.state != CLOSED:
                        await self._work.wait()
        finally:
            self._leave()

    def _turn(self) -> None:
        session, matcher = self.session, self._matcher
        self._party.is_unsaved = True
        self._set_time()
        has_more = False
        # Reports that nobody would read stay with the matcher, where a reset cannot lose them.
        if session.is_active() and not self._has_hung_up:
            has_more = matcher.take_reports(self.outbox.now_ms)
            self._subscriptions.take_updates()
        if error := matcher.failure or self._subscriptions.failure:
            session.log_out(f"{error.code}: {error.message}")
        if self._farewell:
            session.log_out(self._farewell)
        if self.connection.backlog_bytes > self.connection.max_backlog_bytes // _PAUSE_FRACTION:
            session.excuse_silence()
        else:
            has_more |= self._read()
        session.tick()
        if has_more:
            self._work.set()

    def _read(self) -> bool:
        """True if there is more to read at once."""
        session, counts, now_s = self.session, self._shared.counts, self.outbox.now_s
        received, timeout_s = counts.received, self._shared.limits.frame_timeout_s
        try:
            is_done = session.read(self._reader)
            if counts.received > received or not (is_done and self._reader.has_leftover()):
                self._frame_due_s = float("inf")
            elif now_s >= self._frame_due_s:
                raise RefusalError(
                    "FRAME_TIMEOUT", f"a message took over {timeout_s:g} s to arrive"
                )
            else:
                self._frame_due_s = min(self._frame_due_s, now_s + timeout_s)
        except RefusalError as error:
            self._shared.front.port.count_limit(error.code)
            session.log_out(f"{error.code}: {error.message}")
            session.close(error.message)
            return False
        if not is_done and session.can_read():
            return True
        if self._has_hung_up:
            session.close("it closed the connection")
        elif is_done:
            self._hunger.set()
        return False

    async def _commit(self) -> None:
        party, outbox = self._party, self.outbox
        if (step := party.close_step(outbox.take_kept())) is not None:
            # Once a step is made it must be written, even if the connection has just failed.
            with trio.CancelScope(shield=True):
                await trio.to_thread.run_sync(party.store.write, step)
        party.is_unsaved = False
        self._forward()
        for item in outbox.take_output():
            if isinstance(item, Resend):
                await self._resend(item)
            else:
                self._send(item)

    async def _resend(self, resend: Resend) -> None:
        store, connection = self._party.store, self.connection
        if store.has_dropped(resend):
            self._shared.counts.resends_expired += 1
            log.warning("%s asked for messages that are no longer kept", self.outbox.theirs)
        for frames in self.outbox.replay(resend, store.sent(resend)):
            self._send(frames)
            await trio.lowlevel.checkpoint()
            await connection.drain(connection.max_backlog_bytes // _PAUSE_FRACTION)
            self._set_time()
        self.session.excuse_silence()

    def _send(self, frames: bytes) -> None:
        self.connection.send(frames)

    def _take(self, data: bytes) -> None:
        self._reader.add(data)

    def _forward(self, is_last: bool = False) -> None:
        self._shared.front.port.stamp.set_time(wall_ms())
        if self._matcher.flush(trio.current_time(), is_last):
            self._shared.forward()

    def _leave(self) -> None:
        """Requests that were saved still run. The matcher keeps their reports."""
        self._subscriptions.close()
        if not self._party.is_unsaved:
            self._forward(is_last=True)
        self._matcher.close(trio.current_time())
        self._shared.forward()

    def _set_time(self) -> None:
        self.outbox.set_time(machine_ms(), trio.current_time())
        self._replies.now_ms = wall_ms()

    def _notify(self) -> None:
        self._work.set()
        if self._matcher.waiting_reports() > limits.WAITING_REPORTS:
            self.connection.abort("BACKLOG")

    async def _receive(self) -> None:
        while not self._has_hung_up:
            await self._hunger.wait()
            if data := await self.connection.receive_bytes():
                self._take(data)
            self._has_hung_up = not data
            self._work.set()

    async def _tick(self) -> None:
        while True:
            await trio.sleep(_TICK_S)
            self._work.set()
